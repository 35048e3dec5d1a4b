import { generateKey } from "../../../keys/generate.js";
import { defineCommand } from "../../command.js";
import { writeOutputs } from "../../files.js";
import { usage } from "../../options.js";
import { soleOperand } from "./operand.js";
import { BACKEND_OPTIONS, KEY_OUTPUT_OPTIONS, keyWriter, PROGRESS_OPTIONS, warnIfWeak } from "./options.js";
import { loadParameters } from "./parameters.js";

export const command = defineCommand({
  name: "gendsa",
  summary: "Makes a DSA key on the parameters in a file.",
  operands: "PARAMETERS",
  example: "-out dsa.key parameters.pem",
  options: { ...KEY_OUTPUT_OPTIONS, ...PROGRESS_OPTIONS, ...BACKEND_OPTIONS },
  async run({ options, operands }) {
    const path = soleOperand(operands);
    if (path === undefined) throw usage("name the file of DSA parameters, which dsaparam makes");
    const encode = keyWriter(options);
    writeOutputs({
      path: options.out,
      data: await encode(warnIfWeak(generateKey(loadParameters(path, "dsa")))),
      secret: true,
    });
    return 0;
  },
});
