// One attribute value of a name, under the string flags of -nameopt.
import { CONSTRUCTED, Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { type Asn1String, valueOctets } from "../pki/strings.js";
import { type ByteText, harmless } from "./byte-text.js";
import { universalTypeName } from "./type-names.js";

export const ValueFlag = {
  escape2253: 1 << 0,
  escape2254: 1 << 1,
  escapeControl: 1 << 2,
  escapeHigh: 1 << 3,
  quote: 1 << 4,
  utf8: 1 << 5,
  ignoreType: 1 << 6,
  showType: 1 << 7,
  dumpAll: 1 << 8,
  dumpNonStrings: 1 << 9,
  dumpDer: 1 << 10,
} as const;

const { escape2253, escape2254, escapeControl, escapeHigh, quote } = ValueFlag;
const ANY_ESCAPE = escape2253 | escape2254 | escapeControl | escapeHigh | quote;

type Width = 1 | 2 | 4 | "utf8";

const WIDTHS: Readonly<Record<number, Width>> = {
  [Tag.utf8String]: "utf8",
  [Tag.numericString]: 1,
  [Tag.printableString]: 1,
  [Tag.t61String]: 1,
  [Tag.ia5String]: 1,
  [Tag.utcTime]: 1,
  [Tag.generalizedTime]: 1,
  [Tag.visibleString]: 1,
  [Tag.bmpString]: 2,
  [Tag.universalString]: 4,
};

export function nameValueText(value: Asn1String, flags: number): ByteText {
  const type = flags & ValueFlag.showType ? `${universalTypeName(value.tag & ~CONSTRUCTED)}:` : "";
  const width = flags & ValueFlag.ignoreType ? 1 : WIDTHS[value.tag];
  if (flags & ValueFlag.dumpAll || (width === undefined && flags & ValueFlag.dumpNonStrings)) {
    const bytes = flags & ValueFlag.dumpDer ? der.element(value.tag, [value.bytes]) : valueOctets(value);
    return `${type}#${bytes.toString("hex").toUpperCase()}`;
  }
  return type + harmless(escaped(codePoints(valueOctets(value), width ?? 1), flags));
}

function codePoints(bytes: Buffer, width: Width): number[] {
  if (width === "utf8") return Array.from(bytes.toString("utf8"), (character) => character.codePointAt(0) ?? 0);
  return Array.from({ length: bytes.length / width }, (_, index) => bytes.readUIntBE(index * width, width));
}

function escaped(codes: readonly number[], flags: number): ByteText {
  let needsQuotes = false;
  const pieces = codes.map((code, index) => {
    if (code > 0x7f) return beyondAscii(code, flags);
    const character = String.fromCharCode(code);
    if (!(flags & escape2253 && isSpecial(character, index, codes.length))) return ascii(character, flags);
    if (!(flags & quote) || '"\\'.includes(character)) return `\\${character}`;
    needsQuotes = true;
    return character;
  });
  return needsQuotes ? `"${pieces.join("")}"` : pieces.join("");
}

/** RFC 2253 §2.4. OpenSSL takes the only character of a value for its last, and not its first. */
function isSpecial(character: string, index: number, count: number): boolean {
  const atEdge = index === count - 1 ? character === " " : index === 0 && " #".includes(character);
  return atEdge || ',+"\\<>;'.includes(character);
}

function ascii(character: string, flags: number): ByteText {
  const control = character < " " || character === "\x7F";
  if ((flags & escapeControl && control) || (flags & escape2254 && "\0()*\\".includes(character))) {
    return `\\${hex(character.charCodeAt(0), 2)}`;
  }
  return character === "\\" && flags & ANY_ESCAPE ? "\\\\" : character;
}

function beyondAscii(code: number, flags: number): ByteText {
  const byte = (value: number): ByteText => (flags & escapeHigh ? `\\${hex(value, 2)}` : String.fromCharCode(value));
  if (flags & ValueFlag.utf8) return Array.from(Buffer.from(String.fromCodePoint(code)), byte).join("");
  if (code > 0xffff) return `\\W${hex(code, 8)}`;
  return code > 0xff ? `\\U${hex(code, 4)}` : byte(code);
}

function hex(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}
