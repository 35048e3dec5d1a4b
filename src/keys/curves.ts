import { generateKeyPairSync, getCurves } from "node:crypto";
import { CertwrightError, unlessMalformed } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { standardNames } from "../der/objects.js";
import { readDer, readSequence } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { publicKeyOf } from "./public-key.js";

/** FIPS 186-4 appendix D. */
// biome-ignore format: a table
export const NIST_NAMES: Readonly<Record<string, string>> = {
  prime192v1: "P-192", secp224r1: "P-224", prime256v1: "P-256", secp384r1: "P-384", secp521r1: "P-521",
  sect163k1: "K-163", sect233k1: "K-233", sect283k1: "K-283", sect409k1: "K-409", sect571k1: "K-571",
  sect163r2: "B-163", sect233r1: "B-233", sect283r1: "B-283", sect409r1: "B-409", sect571r1: "B-571",
};

export function knownCurves(): string[] {
  return getCurves().filter((name) => standardNames.byName(name) !== undefined && name !== "SM2");
}

/** OpenSSL's name for a curve that is given by that, by NIST's or by SEC's. */
export function curveNamed(text: string): string {
  const wanted = text.toLowerCase().replace(/^secp(192|256)r1$/, "prime$1v1");
  const nist = Object.keys(NIST_NAMES).find((name) => name === wanted || NIST_NAMES[name]?.toLowerCase() === wanted);
  const name = nist ?? knownCurves().find((candidate) => candidate.toLowerCase() === wanted);
  if (name !== undefined) return name;
  throw new CertwrightError("USAGE", `${quoted(text)} is not a known curve`, {
    hint: "P-256 and P-384 are the usual ones",
  });
}

/** The DER of ECParameters. */
export function curveParameters(curve: string, explicit: boolean): Buffer {
  if (!explicit) return der.oid(standardNames.oidOf(curve) ?? curve);
  const { publicKey } = generateKeyPairSync("ec", { namedCurve: curve, paramEncoding: "explicit" });
  return publicKeyOf(publicKey).algorithm.parameters ?? der.NULL;
}

/** The seed is optional (SEC 1 §C.2), and only shows how the curve was found. */
export function withoutSeed(parameters: Buffer): Buffer {
  if (parameters[0] === Tag.oid) return parameters;
  const partsOf = (bytes: Buffer): Buffer[] =>
    readSequence(bytes, (fields) => fields.rest((field) => field.element().raw));
  const [version, field, curve = der.sequence(), ...rest] = partsOf(parameters);
  return der.sequence(version, field, der.sequenceOf(partsOf(curve).slice(0, 2)), ...rest);
}

/** Spelled-out parameters have to be those of a known curve. */
export function curveOf(parameters: Buffer): { curve: string; explicit: boolean } {
  if (parameters[0] === Tag.oid)
    return {
      curve: curveNamed(standardNames.shortName(readDer(parameters, (reader) => reader.oid()))),
      explicit: false,
    };
  const wanted = unlessMalformed(() => withoutSeed(parameters)) ?? parameters;
  const curve = [...Object.keys(NIST_NAMES), ...knownCurves()].find((name) =>
    withoutSeed(curveParameters(name, true)).equals(wanted),
  );
  if (curve === undefined) throw new CertwrightError("UNSUPPORTED", "the parameters are not those of a known curve");
  return { curve, explicit: true };
}
