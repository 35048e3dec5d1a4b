import { curveNamed, knownCurves, NIST_NAMES } from "../../../keys/curves.js";
import { generateKey } from "../../../keys/generate.js";
import { defineCommand } from "../../command.js";
import { joinParts, writeOutputs } from "../../files.js";
import { note } from "../../terminal.js";
import { warnUnused } from "../common-options.js";
import { EC_FORM_OPTIONS, inEcForm } from "./ec-form.js";
import { BACKEND_OPTIONS, INPUT_OPTIONS, keyWriter, OUT_OPTION, PRINTING_OPTIONS, warnIfWeak } from "./options.js";
import { encodeParameters, loadParameters, parametersText } from "./parameters.js";

export const command = defineCommand({
  name: "ecparam",
  summary: "Writes the parameters of an elliptic curve, and makes a key on it.",
  example: "-name P-256 -genkey -noout -out ec.key",
  options: {
    name: { value: "CURVE", help: "The curve, such as P-256 or secp384r1", parse: curveNamed },
    list_curves: { help: "List the curves" },
    genkey: { help: "Make a key as well" },
    ...INPUT_OPTIONS,
    ...OUT_OPTION,
    ...PRINTING_OPTIONS,
    ...EC_FORM_OPTIONS,
    check: { help: "Check that the parameters are a known curve's", aliases: ["check_named"] },
    no_seed: { help: "Leave the seed out of explicit parameters" },
    ...BACKEND_OPTIONS,
  },
  async run({ options, order }) {
    if (options.list_curves) {
      writeOutputs({
        path: options.out,
        data: knownCurves()
          .map((name) => `  ${name.padEnd(10)}: ${NIST_NAMES[name] ?? name}\n`)
          .join(""),
      });
      return 0;
    }
    if (options.name !== undefined) warnUnused(order, ["in"], "with -name");
    if (!options.genkey) warnUnused(order, ["conv_form"], "without -genkey");
    const read =
      options.name === undefined
        ? loadParameters(options.in, "ec")
        : ({ type: "ec", curve: options.name, explicit: false } as const);
    const spec = {
      ...read,
      noSeed: options.no_seed,
      explicit: options.param_enc === undefined ? read.explicit : options.param_enc === "explicit",
    };
    // Parameters that are no known curve's have been refused by now.
    if (options.check) note("checking elliptic curve parameters: ok");
    const parts = [
      options.text ? parametersText(spec) : "",
      options.noout || (options.outform === "DER" && options.genkey) ? "" : encodeParameters(spec, options.outform),
      options.genkey ? await keyWriter(options, true)(inEcForm(warnIfWeak(generateKey(spec)), options)) : "",
    ];
    writeOutputs({ path: options.out, data: joinParts(parts), secret: options.genkey });
    return 0;
  },
});
