// The layouts in which OpenSSL shows numbers and bytes.
import { numberToBytes, numberToHex } from "../base/hex.js";
import { spaces } from "./byte-text.js";

/** Lower-case pairs joined by colons, `width` to a row. Each row but the last ends in a colon. */
export function hexRows(bytes: Buffer, width: number): string[] {
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += width) {
    const row = bytes.toString("hex", at, at + width).replace(/../g, "$&:");
    rows.push(at + width < bytes.length ? row : row.slice(0, -1));
  }
  return rows;
}

/** Indented `hexRows`, with a final line end. */
export function hexBlock(bytes: Buffer, width: number, indent: number): string {
  return `${hexRows(bytes, width)
    .map((row) => spaces(indent) + row)
    .join("\n")}\n`;
}

/** A part of a key: `label` on one line, such as `pub:`, and the bytes below it. */
export function labelledBytes(label: string, bytes: Buffer, indent = 0): string {
  return `${spaces(indent)}${label}\n${hexBlock(bytes, 15, indent + 4)}`;
}

/** A number of a key, never negative: on the label's line if it fits 64 bits, and otherwise below it. */
export function labelledNumber(label: string, value: bigint, indent = 0): string {
  if (value === 0n) return `${spaces(indent)}${label} 0\n`;
  if (value < 2n ** 64n) return `${spaces(indent)}${label} ${value} (0x${value.toString(16)})\n`;
  const bytes = numberToBytes(value);
  return labelledBytes(label, bytes.readUInt8(0) < 0x80 ? bytes : Buffer.concat([Buffer.alloc(1), bytes]), indent);
}

export function bitLength(value: bigint): number {
  const bytes = numberToBytes(value);
  return bytes.length * 8 - (Math.clz32(bytes.readUInt8(0)) - 24);
}

export function magnitudeBytes(value: bigint): Buffer {
  return numberToBytes(value < 0n ? -value : value);
}

/** Upper-case hexadecimal, continued with a backslash after every 35 bytes. */
export function wrappedHex(value: bigint | Buffer): string {
  const digits = typeof value === "bigint" ? numberToHex(value) : value.toString("hex").toUpperCase() || "0";
  return digits.length <= 70 ? digits : digits.replace(/\w{70}(?!$)/g, "$&\\\n");
}

/** An INTEGER in an extension: decimal below 128 bits, and hexadecimal from there on. */
export function integerText(value: bigint): string {
  return -(2n ** 127n) < value && value < 2n ** 127n ? String(value) : numberToHex(value).replace(/^-?/, "$&0x");
}

/** Offsets, bytes and their ASCII side by side. The deeper the indent, the fewer bytes to a row. */
export function offsetDump(bytes: Buffer, indent: number): string {
  const width = 16 - Math.ceil(Math.max(0, indent - 6) / 4);
  let dump = "";
  for (let at = 0; at < bytes.length; at += width) {
    const row = bytes.subarray(at, at + width);
    const pairs = row.toString("hex").replace(/../g, (pair, index) => pair + (index === 14 ? "-" : " "));
    const ascii = row.toString("latin1").replace(/[^ -~]/g, ".");
    dump += `${spaces(indent)}${at.toString(16).padStart(4, "0")} - ${pairs.padEnd(width * 3)}  ${ascii}\n`;
  }
  return dump;
}
