import { generateDsaParameters } from "../../../keys/generate.js";
import { defineCommand } from "../../command.js";
import { joinParts, load, writeOutputs } from "../../files.js";
import { positiveNumber } from "../../options.js";
import { note, warn } from "../../terminal.js";
import { checkedGroupBits, groupOfDsa, safeGroup } from "./dh-generate.js";
import { assertSoundGroup, decodeGroup, encodeGroup, type Group, groupText } from "./dh-group.js";
import { soleOperand } from "./operand.js";
import { BACKEND_OPTIONS, INPUT_OPTIONS, OUT_OPTION, PRINTING_OPTIONS, PROGRESS_OPTIONS } from "./options.js";
import { loadParameters } from "./parameters.js";

export const command = defineCommand({
  name: "dhparam",
  summary: "Makes Diffie-Hellman parameters of a size, or shows and checks those in a file.",
  operands: "[BITS]",
  example: "-out dh.pem 2048",
  options: {
    ...INPUT_OPTIONS,
    ...OUT_OPTION,
    ...PRINTING_OPTIONS,
    check: { help: "Check that the prime is a safe one" },
    dsaparam: { help: "Make or read DSA parameters, which is much quicker, and convert them" },
    2: { help: "Use the generator 2, which is the default" },
    3: { help: "Use the generator 3" },
    5: { help: "Use the generator 5" },
    ...PROGRESS_OPTIONS,
    ...BACKEND_OPTIONS,
  },
  async run({ options, operands }) {
    const generator = options[5] ? 5n : options[3] ? 3n : options[2] && 2n;
    const size = soleOperand(operands) ?? (generator && "2048");
    const bits = size ? checkedGroupBits(positiveNumber(size)) : undefined;
    if (bits !== undefined && options.in !== undefined) warn("-in has no effect when a size is given");
    if (bits && !options.dsaparam && !options.quiet) note(`Generating DH parameters, ${bits} bit long safe prime`);
    const dsa =
      options.dsaparam &&
      (bits === undefined ? loadParameters(options.in, "dsa").parameters : generateDsaParameters(bits));
    const group: Group = dsa ? groupOfDsa(dsa) : bits ? safeGroup(bits, generator) : load(options.in, decodeGroup);
    if (options.check) {
      assertSoundGroup(group);
      note("DH parameters appear to be ok.");
    }
    const text = options.text ? groupText(group).replace(/^(?=.)/gm, "    ") : "";
    writeOutputs({
      path: options.out,
      data: joinParts([text, options.noout ? "" : encodeGroup(group, options.outform)]),
    });
    return 0;
  },
});
