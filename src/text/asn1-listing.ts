// What `asn1parse` prints: a line for each element of BER data, as far as the data makes sense.
import { unlessMalformed } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import { LIMITS, pastLimit } from "../base/limits.js";
import type { ObjectNames } from "../der/objects.js";
import { type DerReader, readDer } from "../der/reader.js";
import { CONSTRUCTED, Tag } from "../der/tags.js";
import { type ByteText, harmless, objectText, spaces } from "./byte-text.js";
import { offsetDump } from "./hex-dump.js";
import { universalTypeName } from "./type-names.js";

export interface ListingStyle {
  readonly objects: ObjectNames;
  readonly indent: boolean;
  /** How many bytes of a value with no text form are dumped. With 0, an OCTET STRING is one line of hexadecimal. */
  readonly dumpBytes: number;
}

interface Header {
  readonly tag: number;
  readonly number: number;
  readonly contentStart: number;
  /** Undefined for the indefinite form. */
  readonly length: number | undefined;
}

const TEXT_TAGS: readonly number[] = [
  Tag.printableString,
  Tag.t61String,
  Tag.ia5String,
  Tag.visibleString,
  Tag.numericString,
  Tag.utf8String,
  Tag.utcTime,
  Tag.generalizedTime,
];
const CLASSES = ["", "appl", "cont", "priv"];
const END_OF_CONTENTS = 0;

/** Hands `write` the lines, and returns the offset of the element that cannot be read, if there is one. */
export function listAsn1(bytes: Buffer, style: ListingStyle, write: (text: ByteText) => void): number | undefined {
  let at = 0;
  const walk = (end: number, depth: number, endsAtMarker: boolean): boolean => {
    if (depth > LIMITS.derDepth) throw pastLimit("the nesting of DER data", LIMITS.derDepth, "levels");
    while (at < end) {
      const start = at;
      const header = readHeader(bytes, start, end);
      if (header === undefined) return false;
      const { tag, contentStart, length } = header;
      const line = heading(header, start, depth, style);
      at = contentStart;
      if (tag & CONSTRUCTED) {
        write(`${line}\n`);
        if (!walk(length === undefined ? end : at + length, depth + 1, length === undefined)) return false;
        continue;
      }
      at += length ?? 0;
      write(line + valueLines(tag, bytes.subarray(start, at), bytes.subarray(contentStart, at), style));
      if (tag === END_OF_CONTENTS && endsAtMarker) break;
    }
    return true;
  };
  if (walk(bytes.length, 0, true)) return undefined;
  write("Error in encoding\n");
  return at;
}

/** X.690 §8.1.2 and §8.1.3. `DerReader` will not do, since it looks for an element's end before it gives its start. */
function readHeader(bytes: Buffer, start: number, end: number): Header | undefined {
  let at = start;
  const octet = (): number => bytes[at++] ?? 0;
  const tag = octet();
  let number = tag & 0x1f;
  if (number === 0x1f) {
    number = 0;
    do number = number * 128 + ((bytes[at] ?? 0) & 0x7f);
    while (octet() & 0x80);
  }
  const first = octet();
  let length = first < 0x80 ? first : 0;
  for (let count = first - 0x80; count > 0; count--) length = length * 256 + octet();
  const isIndefinite = first === 0x80;
  if (at + length > end || number >= 2 ** 31 || (isIndefinite && !(tag & CONSTRUCTED))) return undefined;
  return { tag, number, contentStart: at, length: isIndefinite ? undefined : length };
}

function heading(header: Header, start: number, depth: number, { indent }: ListingStyle): string {
  const { tag, number, contentStart, length } = header;
  const sizes = `hl=${contentStart - start} l=${length === undefined ? "inf " : String(length).padStart(4)}`;
  const type = tag < 0x40 ? universalTypeName(number) : `${CLASSES[tag >> 6]} [ ${number} ]${tag >= 0xc0 ? " " : ""}`;
  const form = `${tag & CONSTRUCTED ? "cons" : "prim"}: ${spaces(indent ? depth : 0)}`;
  return `${String(start).padStart(5)}:d=${String(depth).padEnd(2)} ${sizes} ${form}${type.padEnd(18)}`;
}

function valueLines(tag: number, raw: Buffer, content: Buffer, { objects, dumpBytes }: ListingStyle): ByteText {
  const hex = (): string => content.toString("hex").toUpperCase();
  const bad = (type: string): string => `:BAD ${type}:[${hex()}]\n`;
  const decoded = (type: string, read: (reader: DerReader) => ByteText): ByteText => {
    const text = unlessMalformed(() => readDer(raw, read));
    return text === undefined ? bad(type) : `:${text}\n`;
  };
  if (TEXT_TAGS.includes(tag)) return `:${harmless(content)}\n`;
  if (tag === Tag.oid) return decoded("OBJECT", (reader) => objectText(reader.oid(), objects));
  if (tag === Tag.boolean && content.length === 1) return `:${content[0]}\n`;
  if (tag === Tag.boolean) return bad(content.length === 0 ? "BOOLEAN" : `BOOLEAN:${content[0]}`);
  if (tag === Tag.integer || tag === Tag.enumerated) {
    return decoded(universalTypeName(tag), (reader) => numberToHex(reader.integer(tag)));
  }
  if (tag >= 0x40 || tag === Tag.bmpString || content.length === 0) return "\n";
  if (tag === Tag.octetString && !/[^ -~\t\n\r]/.test(content.toString("latin1"))) return `:${harmless(content)}\n`;
  if (dumpBytes > 0) return `\n${offsetDump(content.subarray(0, dumpBytes), 6)}`;
  return tag === Tag.octetString ? `[HEX DUMP]:${hex()}\n` : "\n";
}
