import { decodeBytes, printable } from "../base/text.js";
import type { ObjectNames } from "../der/objects.js";
import type { Oid } from "../der/oid.js";

/** A string with one character per byte. OpenSSL's renderings are bytes, and not always UTF-8. */
export type ByteText = string;

export function bytesOf(text: ByteText): Buffer {
  return Buffer.from(text, "latin1");
}

export function utf8Text(text: string): ByteText {
  return /[^ -~]/.test(text) ? Buffer.from(text).toString("latin1") : text;
}

/** The long name, or the dotted form. A configuration may have given a name that is not ASCII. */
export function objectText(oid: Oid, objects: ObjectNames): ByteText {
  return utf8Text(objects.longName(oid));
}

export function spaces(count: number): string {
  return " ".repeat(Math.max(0, count));
}

/** A character beyond plain ASCII, in UTF-8 or as a lone byte. */
const UNUSUAL = /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\xF0-\xF4][\x80-\xBF]{3}|[^\t -~]/g;

/**
 * The one gate for values that OpenSSL prints raw. What could drive a terminal, forge a line or pass for a PEM block
 * becomes a visible escape; other text, in UTF-8 or not, keeps its bytes.
 */
export function harmless(value: Buffer | ByteText): ByteText {
  const text = typeof value === "string" ? value : value.toString("latin1");
  return text.replace(/-(?=----BEGIN )/g, "\\x2D").replace(UNUSUAL, (bytes) => {
    const character = decodeBytes(bytesOf(bytes));
    const shown = printable(character);
    return shown === character ? bytes : shown;
  });
}

/** A string of no known encoding, with a dot for each byte that is neither ASCII text nor a line end. */
export function dotted(bytes: Buffer): ByteText {
  return harmless(withDots(bytes));
}

/** A line end, and then an indent, a PEM boundary or a label such as `subject=`. */
const FORGED_LINE = /[\n\r] ?(?: {2}|-{3}|[A-Za-z][\w ]{4,30}[:=])/;

/**
 * `dotted` for DER, where 0x0A and 0x0D are everyday lengths and arcs. They stay as OpenSSL prints them, unless one
 * starts something that could pass for a line of the output.
 */
export function dottedBinary(bytes: Buffer): ByteText {
  const text = withDots(bytes);
  return FORGED_LINE.test(text) ? harmless(text) : text.replace(/[^\n\r]+/g, (line) => harmless(line));
}

function withDots(bytes: Buffer): ByteText {
  return bytes.toString("latin1").replace(/[^ -~\n\r]/g, ".");
}

/** OpenSSL treats many values as C strings. */
export function beforeNul(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}
