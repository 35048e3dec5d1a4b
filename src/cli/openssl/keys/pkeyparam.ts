import { checkPrimeSync } from "node:crypto";
import { malformed } from "../../../base/errors.js";
import { decodeText } from "../../../base/text.js";
import { pemBlocks } from "../../../der/pem.js";
import { readSequence } from "../../../der/reader.js";
import { curveOf } from "../../../keys/curves.js";
import { checkedBits, generateKey } from "../../../keys/generate.js";
import { publicKeyOf } from "../../../keys/public-key.js";
import { bitLength } from "../../../text/hex-dump.js";
import { defineCommand } from "../../command.js";
import { joinParts, load, writeOutputs } from "../../files.js";
import { assertConsistent } from "./convert.js";
import { assertSoundGroup, DH_PARAMETERS, decodeGroup, encodeGroup, groupText } from "./dh-group.js";
import { BACKEND_OPTIONS, INPUT_OPTIONS, OUT_OPTION, PRINTING_OPTIONS } from "./options.js";
import { encodeParameters, type Parameters, parametersText } from "./parameters.js";

interface AnyParameters {
  readonly pem: Buffer | string;
  readonly text: string;
  check(): Promise<void>;
}

export const command = defineCommand({
  name: "pkeyparam",
  summary: "Shows and checks DSA, EC or Diffie-Hellman parameters.",
  example: "-in parameters.pem -text -check",
  options: {
    in: INPUT_OPTIONS.in,
    ...OUT_OPTION,
    ...PRINTING_OPTIONS,
    check: { help: "Check that the parameters are sound" },
    ...BACKEND_OPTIONS,
  },
  async run({ options }) {
    const { pem, text, check } = load(options.in, decodeParameters);
    if (options.check) await check();
    const parts = [options.check ? "Parameters are valid\n" : "", options.noout ? "" : pem, options.text ? text : ""];
    writeOutputs({ path: options.out, data: joinParts(parts) });
    return 0;
  },
});

/** Only the PEM label tells DSA's three numbers from Diffie-Hellman's. */
function decodeParameters(file: Buffer): AnyParameters {
  const block = pemBlocks(decodeText(file)).find(({ label }) => /^(?:DSA|EC|(?:X9\.42 )?DH) PARAMETERS$/.test(label));
  if (block === undefined) {
    throw malformed("expected DSA, EC or DH parameters as PEM", { hint: "dsaparam, ecparam and dhparam read DER" });
  }
  if (DH_PARAMETERS.labels.includes(block.label)) {
    const group = decodeGroup(file);
    return { pem: encodeGroup(group, "PEM"), text: groupText(group), check: async () => assertSoundGroup(group) };
  }
  const spec: Parameters =
    block.label === "DSA PARAMETERS"
      ? { type: "dsa", parameters: block.der() }
      : { type: "ec", ...curveOf(block.der()) };
  return { pem: encodeParameters(spec, "PEM"), text: parametersText(spec), check: () => assertSound(spec) };
}

/** A curve has been checked by being known. A key's signature shows that the generator has the order Q. */
async function assertSound(spec: Parameters): Promise<void> {
  if (spec.type === "ec") return;
  const [p = 0n, q = 0n, g = 0n] = readSequence(spec.parameters, (fields) => fields.rest((field) => field.integer()));
  checkedBits(p < 0n ? 0 : bitLength(p));
  if (g < 2n || g >= p || q < 2n || (p - 1n) % q !== 0n || !checkPrimeSync(q) || !checkPrimeSync(p))
    throw malformed("the DSA parameters are not sound: a prime or the generator is wrong");
  const privateKey = generateKey(spec);
  await assertConsistent({ privateKey, publicKey: publicKeyOf(privateKey) });
}
