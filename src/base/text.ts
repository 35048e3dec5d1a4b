import { isUtf8 } from "node:buffer";
import { printable } from "./printable.js";

export { printable };

export type WideEncoding = "utf16le" | "utf16be";

/** Recognises UTF-16 by its byte-order mark, or by the zero halves of its first two characters. */
export function wideEncodingOf(bytes: Buffer): WideEncoding | undefined {
  const [first, second, third, fourth] = bytes;
  if (first === 0xff && second === 0xfe) return "utf16le";
  if (first === 0xfe && second === 0xff) return "utf16be";
  if (first && second === 0 && third && fourth === 0) return "utf16le";
  if (first === 0 && second && third === 0 && fourth) return "utf16be";
  return undefined;
}

/** UTF-8 where the bytes are valid as that, and otherwise Latin-1, which is how OpenSSL reads them. */
export function decodeBytes(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}

/**
 * The one place where a text file becomes a string, whatever editor saved it.
 * The result has no byte-order mark, and its lines end in `\n`.
 */
export function decodeText(bytes: Buffer): string {
  return (
    decodeCharacters(bytes)
      .replace(/\r{1,2}\n|\r/g, "\n")
      // Files joined with `cat` have marks in the middle too.
      .replace(/^\uFEFF+/gm, "")
  );
}

function decodeCharacters(bytes: Buffer): string {
  const wide = wideEncodingOf(bytes);
  if (wide !== undefined) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    return (wide === "utf16be" ? units.swap16() : units).toString("utf16le");
  }
  if (isUtf8(bytes)) return bytes.toString("utf8");
  // Line by line, so that one Latin-1 comment does not garble the UTF-8 values around it.
  return bytes.toString("latin1").replace(/[^\n]+/g, (line) => decodeBytes(Buffer.from(line, "latin1")));
}

/** A user's text inside a message: quoted, safe to show, and of bounded length. */
export function quoted(text: string): string {
  return `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;
}
