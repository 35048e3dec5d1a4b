import { generateKey } from "../../../keys/generate.js";
import { defineCommand } from "../../command.js";
import { writeOutputs } from "../../files.js";
import { positiveNumber } from "../../options.js";
import { checkedPrimeCount } from "../key-spec.js";
import { soleOperand } from "./operand.js";
import { BACKEND_OPTIONS, KEY_OUTPUT_OPTIONS, keyWriter, PROGRESS_OPTIONS, warnIfWeak } from "./options.js";

export const command = defineCommand({
  name: "genrsa",
  summary: "Makes an RSA key, of 2048 bits by default.",
  operands: "[BITS]",
  example: "-aes256 -out ca.key 4096",
  options: {
    ...KEY_OUTPUT_OPTIONS,
    traditional: { help: "Write RSA PRIVATE KEY, not PKCS#8" },
    F4: { help: "Use the exponent 65537, which is the default", aliases: ["f4"] },
    3: { help: "Use the exponent 3" },
    primes: { value: "N", help: "The number of primes, which has to be 2", parse: checkedPrimeCount },
    ...PROGRESS_OPTIONS,
    ...BACKEND_OPTIONS,
  },
  async run({ options, operands }) {
    const encode = keyWriter(options, options.traditional);
    const key = generateKey({
      type: "rsa",
      bits: positiveNumber(soleOperand(operands) ?? "2048"),
      exponent: options[3] && 3,
    });
    writeOutputs({ path: options.out, data: await encode(warnIfWeak(key)), secret: true });
    return 0;
  },
});
