import { generateDsaParameters, generateKey, type KeySpec } from "../../../keys/generate.js";
import { countOf, settingsAmong } from "../../../keys/name-value.js";
import { privateKeyText } from "../../../text/private-key.js";
import { defineCommand } from "../../command.js";
import { joinParts, writeOutputs } from "../../files.js";
import { usage } from "../../options.js";
import { OUTFORM_OPTION } from "../common-options.js";
import { keySpecFor, keySpecFromNewkey } from "../key-spec.js";
import { BACKEND_OPTIONS, CIPHER_OPTION, keyWriter, OUT_OPTION, warnIfWeak } from "./options.js";
import { encodeParameters, parametersText } from "./parameters.js";

export const command = defineCommand({
  name: "genpkey",
  summary: "Makes a private key, or DSA or EC parameters.",
  example: "-algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out server.key",
  options: {
    algorithm: { value: "NAME", help: "RSA, RSA-PSS, EC, ED25519, ED448, X25519 or X448, and with -genparam DSA" },
    paramfile: { value: "FILE", help: "Make the key on these DSA or EC parameters" },
    pkeyopt: { value: "NAME:VALUE", help: "A setting, such as rsa_keygen_bits:3072", repeats: true },
    genparam: { help: "Make parameters, not a key" },
    ...OUT_OPTION,
    ...OUTFORM_OPTION,
    pass: { value: "SOURCE", help: "The pass phrase to encrypt with" },
    ...CIPHER_OPTION,
    text: { help: "Print the text form too" },
    quiet: { help: "Show no progress, of which there is none in any case" },
    config: { value: "FILE", help: "A configuration of providers", noEffect: "algorithms come from Node.js" },
    ...BACKEND_OPTIONS,
  },
  async run({ options }) {
    const { algorithm, paramfile, pkeyopt = [], outform, out: path } = options;
    if ((algorithm === undefined) === (paramfile === undefined)) throw usage("give one of -algorithm and -paramfile");
    if (options.genparam && options.cipher) throw usage("parameters are not secret, and take no cipher");
    const encode = keyWriter({ ...options, passout: options.pass }, outform === "DER");
    const isDsaParameters = options.genparam && algorithm?.toLowerCase() === "dsa";
    const spec = isDsaParameters
      ? dsaSpec(pkeyopt)
      : algorithm
        ? keySpecFor(algorithm, pkeyopt)
        : keySpecFromNewkey(`param:${paramfile}`, pkeyopt, undefined);
    if (options.genparam) {
      if (spec.type !== "dsa" && spec.type !== "ec") throw usage(`${spec.type} has no parameters`);
      writeOutputs({
        path,
        data: joinParts([encodeParameters(spec, outform), options.text ? parametersText(spec) : ""]),
      });
      return 0;
    }
    const key = warnIfWeak(generateKey(spec));
    writeOutputs({ path, data: joinParts([await encode(key), options.text ? privateKeyText(key) : ""]), secret: true });
    return 0;
  },
});

function dsaSpec(given: readonly string[]): KeySpec {
  const settings = settingsAmong(
    given,
    ["dsa_paramgen_bits", "pbits", "dsa_paramgen_q_bits", "qbits"],
    "DSA parameters",
  );
  const [bits, divisorBits] = [
    settings.dsa_paramgen_bits ?? settings.pbits,
    settings.dsa_paramgen_q_bits ?? settings.qbits,
  ];
  return {
    type: "dsa",
    parameters: generateDsaParameters(
      countOf(bits ?? "2048", "the size"),
      countOf(divisorBits ?? "224", "the size of Q"),
    ),
  };
}
