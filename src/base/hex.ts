/** Upper-case hexadecimal with an even count of digits, as OpenSSL writes serial and CRL numbers. */
export function numberToHex(value: bigint): string {
  const digits = (value < 0n ? -value : value).toString(16).toUpperCase();
  return `${value < 0n ? "-" : ""}${digits.length % 2 === 1 ? "0" : ""}${digits}`;
}

/** The reverse of `numberToHex`, for text that is known to be in that form. */
export function plainHexToNumber(text: string): bigint {
  return text.startsWith("-") ? -BigInt(`0x${text.slice(1)}`) : BigInt(`0x${text}`);
}

/** Reads hexadecimal of any case and length, with an optional sign, `0x` or colons. */
export function hexToNumber(text: string): bigint | undefined {
  const match = /^(-?)(?:0x)?([0-9a-f]+)$/i.exec(text.replaceAll(":", ""));
  if (match === null) return undefined;
  const magnitude = BigInt(`0x${match[2]}`);
  return match[1] === "-" ? -magnitude : magnitude;
}

/** Upper-case byte pairs joined by colons, as in a fingerprint. */
export function colonHex(bytes: Buffer): string {
  return bytes
    .toString("hex")
    .toUpperCase()
    .replace(/(..)(?!$)/g, "$1:");
}

/** The unsigned big-endian number in `bytes`. */
export function bytesToNumber(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${bytes.toString("hex")}`);
}

/** The shortest unsigned big-endian bytes of a non-negative number. */
export function numberToBytes(value: bigint): Buffer {
  return Buffer.from(numberToHex(value), "hex");
}
