// DSA and EC parameters, as dsaparam, ecparam and genpkey read, show and write them.
import { encodePem } from "../../../der/pem.js";
import { readSequence } from "../../../der/reader.js";
import { curveParameters, withoutSeed } from "../../../keys/curves.js";
import type { KeySpec } from "../../../keys/generate.js";
import { curveText } from "../../../text/curve.js";
import { bitLength } from "../../../text/hex-dump.js";
import { fieldParametersText } from "../../../text/public-key.js";
import { inputName } from "../../files.js";
import { usage } from "../../options.js";
import type { Format } from "../common-options.js";
import { keySpecFromFile } from "../key-spec.js";

export type Parameters<Type = "dsa" | "ec"> = KeySpec & { type: Type; noSeed?: true | undefined };

export function loadParameters<Type extends "dsa" | "ec">(path: string | undefined, type: Type): Parameters<Type> {
  const spec = keySpecFromFile(path);
  if (spec.type !== type) throw usage(`${inputName(path)} has parameters for ${spec.type}, not ${type}`);
  return spec as Parameters<Type>;
}

function derOf(spec: Parameters): Buffer {
  if (spec.type === "dsa") return spec.parameters;
  const parameters = curveParameters(spec.curve, spec.explicit === true);
  return spec.noSeed ? withoutSeed(parameters) : parameters;
}

export function encodeParameters(spec: Parameters, format: Format | undefined): Buffer | string {
  return format === "DER" ? derOf(spec) : encodePem(`${spec.type.toUpperCase()} PARAMETERS`, derOf(spec));
}

export function parametersText(spec: Parameters): string {
  if (spec.type === "ec") {
    const { bits, text } = curveText(derOf(spec));
    return `EC-Parameters: (${bits} bit)\n${text}`;
  }
  const numbers = readSequence(spec.parameters, (fields) => ({
    p: fields.integer(),
    q: fields.integer(),
    g: fields.integer(),
  }));
  return `DSA-Parameters: (${bitLength(numbers.p)} bit)\n${fieldParametersText(numbers)}`;
}
