// Diffie-Hellman parameters, as they are read, checked, shown and written.
import { checkPrimeSync } from "node:crypto";
import { CertwrightError } from "../../../base/errors.js";
import { encodePem, extractObjects, type ObjectKind } from "../../../der/pem.js";
import { readSequence } from "../../../der/reader.js";
import * as der from "../../../der/writer.js";
import { checkedBits } from "../../../keys/generate.js";
import { bitLength } from "../../../text/hex-dump.js";
import { fieldParametersText, groupName } from "../../../text/public-key.js";
import type { Format } from "../common-options.js";

export const DH_PARAMETERS: ObjectKind = {
  name: "set of DH parameters",
  labels: ["DH PARAMETERS", "X9.42 DH PARAMETERS"],
};

/** With `q` it is X9.42's form, and without it PKCS#3's. */
export interface Group {
  readonly p: bigint;
  readonly g: bigint;
  readonly q?: bigint | undefined;
  readonly privateBits?: bigint | undefined;
}

export function decodeGroup(file: Buffer): Group {
  const [bytes] = extractObjects(file, DH_PARAMETERS);
  return readSequence(bytes, (fields) => {
    const p = fields.integer();
    const g = fields.integer();
    const third = fields.done ? undefined : fields.integer();
    fields.rest((field) => field.element());
    checkedBits(p < 0n ? 0 : bitLength(p));
    return third !== undefined && third > 0xffffn ? { p, g, q: third } : { p, g, privateBits: third };
  });
}

export function assertSoundGroup({ p, g, q = (p - 1n) / 2n }: Group): void {
  if (g < 2n || g >= p - 1n || (p - 1n) % q !== 0n || !checkPrimeSync(q) || !checkPrimeSync(p)) {
    throw new CertwrightError("MALFORMED", "the DH parameters are not sound: the prime or the generator is wrong");
  }
}

export function groupText({ p, g, q, privateBits }: Group): string {
  const name = g === 2n ? groupName(p) : undefined;
  const length = privateBits ? `recommended-private-length: ${privateBits} bits\n` : "";
  return `DH Parameters: (${bitLength(p)} bit)\n${name ? `GROUP: ${name}\n` : fieldParametersText({ p, q, g })}${length}`;
}

export function encodeGroup({ p, g, q, privateBits }: Group, format: Format | undefined): Buffer | string {
  const bytes = der.sequenceOf(
    [p, g, q ?? privateBits].map((number) => (number === undefined ? undefined : der.integer(number))),
  );
  return format === "DER" ? bytes : encodePem(q ? "X9.42 DH PARAMETERS" : "DH PARAMETERS", bytes);
}
