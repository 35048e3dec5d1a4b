// The outline of DER data that `-certopt ext_parse` gives for an unknown extension.
import { unlessMalformed } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import type { ObjectNames } from "../der/objects.js";
import { type DerElement, type DerReader, readDer } from "../der/reader.js";
import { CONSTRUCTED, Tag } from "../der/tags.js";
import { type ByteText, harmless, objectText, spaces } from "./byte-text.js";
import { offsetDump } from "./hex-dump.js";
import { universalTypeName } from "./type-names.js";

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

/** The lines as far as the data makes sense, and whether it did to the end. */
export function asn1Tree(bytes: Buffer, objects: ObjectNames): { text: ByteText; complete: boolean } {
  let text = "";
  const walk = (reader: DerReader, depth: number): true => {
    while (!reader.done) {
      const element = reader.element();
      text += heading(element, element.raw.byteOffset - bytes.byteOffset, depth);
      text += element.tag & CONSTRUCTED ? "\n" : valueLines(element, objects);
      if (element.tag & CONSTRUCTED) walk(element.cursor(), depth + 1);
    }
    return true;
  };
  const complete = unlessMalformed(() => readDer(bytes, (reader) => walk(reader, 0))) ?? false;
  return { text: complete ? text : `${text}Error in encoding\n`, complete };
}

function heading({ tag, raw, content }: DerElement, offset: number, depth: number): string {
  const sizes = `hl=${raw.length - content.length} l=${String(content.length).padStart(4)}`;
  const number = tagNumber(raw);
  const type = tag < 0x40 ? universalTypeName(number) : `${CLASSES[tag >> 6]} [ ${number} ]${tag >= 0xc0 ? " " : ""}`;
  const form = tag & CONSTRUCTED ? "cons" : "prim";
  return `${String(offset).padStart(5)}:d=${String(depth).padEnd(2)} ${sizes} ${form}: ${spaces(depth)}${type.padEnd(18)}`;
}

/** X.690 §8.1.2. */
function tagNumber(raw: Buffer): number {
  const low = raw.readUInt8(0) & 0x1f;
  if (low < 0x1f) return low;
  const last = raw.findIndex((octet, index) => index > 0 && octet < 0x80);
  return raw.subarray(1, last + 1).reduce((number, octet) => number * 128 + (octet & 0x7f), 0);
}

function valueLines(element: DerElement, objects: ObjectNames): ByteText {
  const { tag, content } = element;
  const bad = (type: string): string => `:BAD ${type}:[${content.toString("hex").toUpperCase()}]`;
  const decoded = (type: string, read: (reader: DerReader) => ByteText): ByteText => {
    const text = unlessMalformed(() => readDer(element.raw, read));
    return text === undefined ? `${bad(type)}\n` : `:${text}\n`;
  };
  if (TEXT_TAGS.includes(tag)) return `:${harmless(content)}\n`;
  if (tag === Tag.oid) return decoded("OBJECT", (reader) => objectText(reader.oid(), objects));
  if (tag === Tag.boolean && content.length === 1) return `:${content[0]}\n`;
  if (tag === Tag.boolean) return `${bad(content.length === 0 ? "BOOLEAN" : `BOOLEAN:${content[0]}`)}\n`;
  if (tag === Tag.integer || tag === Tag.enumerated) {
    return decoded(universalTypeName(tag), (reader) => numberToHex(reader.integer(tag)));
  }
  if (tag >= 0x40 || tag === Tag.bmpString || content.length === 0) return "\n";
  const isText = tag === Tag.octetString && !/[^ -~\t\n\r]/.test(content.toString("latin1"));
  return isText ? `:${harmless(content)}\n` : `\n${offsetDump(content, 6)}`;
}
