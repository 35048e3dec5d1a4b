import { generateDsaParameters, generateKey } from "../../../keys/generate.js";
import { defineCommand } from "../../command.js";
import { joinParts, writeOutputs } from "../../files.js";
import { positiveNumber } from "../../options.js";
import { warnUnused } from "../common-options.js";
import { soleOperand } from "./operand.js";
import {
  BACKEND_OPTIONS,
  INPUT_OPTIONS,
  keyWriter,
  OUT_OPTION,
  PRINTING_OPTIONS,
  PROGRESS_OPTIONS,
  warnIfWeak,
} from "./options.js";
import { encodeParameters, loadParameters, parametersText } from "./parameters.js";

export const command = defineCommand({
  name: "dsaparam",
  summary: "Makes DSA parameters of a size, or shows those in a file.",
  operands: "[BITS [BITS_OF_Q]]",
  example: "-out parameters.pem 2048",
  options: {
    ...INPUT_OPTIONS,
    ...OUT_OPTION,
    ...PRINTING_OPTIONS,
    genkey: { help: "Make a key as well" },
    ...PROGRESS_OPTIONS,
    ...BACKEND_OPTIONS,
  },
  async run({ options, order, operands }) {
    const [bits, ...later] = operands;
    // An option after the size is a slip, and not the size of Q.
    const divisorBits = soleOperand(later[0]?.startsWith("-") ? operands : later);
    if (bits !== undefined) warnUnused(order, ["in"], "when a size is given");
    const spec =
      bits === undefined
        ? loadParameters(options.in, "dsa")
        : ({
            type: "dsa",
            parameters: generateDsaParameters(
              positiveNumber(bits),
              divisorBits ? positiveNumber(divisorBits) : undefined,
            ),
          } as const);
    const isDer = options.outform === "DER";
    const parts = [
      options.text ? parametersText(spec) : "",
      options.noout || (isDer && options.genkey) ? "" : encodeParameters(spec, options.outform),
      options.genkey ? await keyWriter(options, isDer)(warnIfWeak(generateKey(spec))) : "",
    ];
    writeOutputs({ path: options.out, data: joinParts(parts), secret: options.genkey });
    return 0;
  },
});
