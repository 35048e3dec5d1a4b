import { checkPrimeSync, generatePrimeSync } from "node:crypto";
import { CertwrightError } from "../../../base/errors.js";
import { encodePem, extractObjects } from "../../../der/pem.js";
import { readSequence } from "../../../der/reader.js";
import * as der from "../../../der/writer.js";
import { checkedBits, generateDsaParameters } from "../../../keys/generate.js";
import { bitLength } from "../../../text/hex-dump.js";
import { fieldParametersText, groupName } from "../../../text/public-key.js";
import { defineCommand } from "../../command.js";
import { joinParts, load, writeOutputs } from "../../files.js";
import { positiveNumber } from "../../options.js";
import { note, warn } from "../../terminal.js";
import { soleOperand } from "./operand.js";
import { BACKEND_OPTIONS, INPUT_OPTIONS, OUT_OPTION, PRINTING_OPTIONS } from "./options.js";
import { loadParameters } from "./parameters.js";

/** With `q` it is X9.42's form, and without it PKCS#3's. */
interface Group {
  readonly p: bigint;
  readonly g: bigint;
  readonly q?: bigint | undefined;
  readonly privateBits?: bigint | undefined;
}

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
    ...BACKEND_OPTIONS,
  },
  async run({ options, operands }) {
    const generator = options[5] ? 5n : options[3] ? 3n : options[2] && 2n;
    const size = soleOperand(operands) ?? (generator && "2048");
    const bits = size ? checkedBits(positiveNumber(size)) : undefined;
    if (bits !== undefined && options.in !== undefined) warn("-in has no effect when a size is given");
    if (bits !== undefined && bits < 2048) warn(`a group of ${bits} bits is weak; use 2048 bits or more`);
    const dsa =
      options.dsaparam &&
      (bits === undefined ? loadParameters(options.in, "dsa").parameters : generateDsaParameters(bits));
    const group: Group = dsa
      ? readSequence(dsa, (f) => ({ p: f.integer(), q: f.integer(), g: f.integer() }))
      : bits
        ? safeGroup(bits, generator)
        : load(options.in, decodeGroup);
    if (options.check) check(group);
    const { p, g, q, privateBits } = group;
    const bytes = der.sequenceOf(
      [p, g, q ?? privateBits].map((number) => (number === undefined ? undefined : der.integer(number))),
    );
    const encoded = options.outform === "DER" ? bytes : encodePem(q ? "X9.42 DH PARAMETERS" : "DH PARAMETERS", bytes);
    writeOutputs({
      path: options.out,
      data: joinParts([options.text ? groupText(group) : "", options.noout ? "" : encoded]),
    });
    return 0;
  },
});

/** The remainder makes the generator's order the large prime (p - 1) / 2. */
function safeGroup(bits: number, g = 2n): Group {
  const add = g === 2n ? 24n : g === 5n ? 60n : 12n;
  note(`Generating DH parameters, ${bits} bit long safe prime`);
  return { p: generatePrimeSync(bits, { safe: true, add, rem: add - 1n, bigint: true }), g };
}

function decodeGroup(file: Buffer): Group {
  const [bytes] = extractObjects(file, {
    name: "set of DH parameters",
    labels: ["DH PARAMETERS", "X9.42 DH PARAMETERS"],
  });
  return readSequence(bytes, (fields) => {
    const [p, g, third] = [fields.integer(), fields.integer(), fields.done ? undefined : fields.integer()];
    fields.rest((field) => field.element());
    checkedBits(p < 0n ? 0 : bitLength(p));
    return third !== undefined && third > 0xffffn ? { p, g, q: third } : { p, g, privateBits: third };
  });
}

function check({ p, g, q = (p - 1n) / 2n }: Group): void {
  if (g < 2n || g >= p - 1n || (p - 1n) % q !== 0n || !checkPrimeSync(q) || !checkPrimeSync(p)) {
    throw new CertwrightError("MALFORMED", "the DH parameters are not sound: the prime or the generator is wrong");
  }
  note("DH parameters appear to be ok.");
}

function groupText({ p, g, q, privateBits }: Group): string {
  const name = g === 2n ? groupName(p) : undefined;
  const length = privateBits ? `recommended-private-length: ${privateBits} bits\n` : "";
  return `DH Parameters: (${bitLength(p)} bit)\n${name ? `GROUP: ${name}\n` : fieldParametersText({ p, q, g })}${length}`.replace(
    /^(?=.)/gm,
    "    ",
  );
}
