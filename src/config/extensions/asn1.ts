// `ASN1:` values: the little language of ASN1_generate_nconf(3).
import { LIMITS, pastLimit } from "../../base/limits.js";
import { quoted } from "../../base/text.js";
import { readDer } from "../../der/reader.js";
import { CONSTRUCTED, Tag } from "../../der/tags.js";
import { tryDateOf } from "../../der/time.js";
import * as der from "../../der/writer.js";
import { encodeString, StringType } from "../../pki/strings.js";
import { configError } from "../config.js";
import {
  booleanOf,
  each,
  hexOf,
  integerOf,
  oidOf,
  requiredValue,
  type Syntax,
  sectionItems,
  wordAmong,
} from "./items.js";

type Format = "ASCII" | "UTF8" | "HEX" | "BITLIST";

interface Value {
  readonly text: string | undefined;
  readonly format: Format;
  readonly syntax: Syntax;
  /** Builds the items of the section that `text` names. */
  children(): Buffer[];
}

function plain({ text, format }: Value): string {
  if (format !== "ASCII") throw configError(`FORMAT:${format} does not go with this type`);
  return text ?? "";
}

function string(type: number, otherTag?: number): (value: Value) => Buffer {
  return ({ text = "", format }) => {
    if (format !== "ASCII" && format !== "UTF8") throw configError(`FORMAT:${format} does not go with a text`);
    const { tag, bytes } = encodeString(text, type, "the text");
    return der.element(otherTag ?? tag, [bytes]);
  };
}

function time(generalized: boolean): (value: Value) => Buffer {
  return (value) => {
    const written = { generalized, text: plain(value) };
    if (tryDateOf(written) === undefined) throw configError(`${quoted(written.text)} is not a valid time`);
    return der.time(written);
  };
}

function octets({ text = "", format }: Value): Buffer {
  if (format !== "ASCII" && format !== "HEX") throw configError(`FORMAT:${format} does not go with bytes`);
  return format === "HEX" ? hexOf(text) : Buffer.from(text);
}

function bits(value: Value): Buffer {
  if (value.format !== "BITLIST") return der.bitString(octets(value));
  const numbers = (value.text ?? "").split(",").map((text) => Number(integerOf(text.trim())));
  if (numbers.some((bit) => bit < 0 || bit > 0xffff)) throw configError("a bit's number is from 0 to 65535");
  return der.namedBits(numbers);
}

function nothing({ text }: Value): Buffer {
  if (text) throw configError("NULL takes no value");
  return der.NULL;
}

const TYPES: readonly (readonly [names: string, encode: (value: Value) => Buffer])[] = [
  ["BOOL BOOLEAN", (value) => der.boolean(booleanOf(plain(value)))],
  ["NULL", nothing],
  ["INT INTEGER", (value) => der.integer(integerOf(plain(value)))],
  ["ENUM ENUMERATED", (value) => der.integer(integerOf(plain(value)), Tag.enumerated)],
  ["OID OBJECT", (value) => der.oid(oidOf(plain(value), value.syntax))],
  ["UTC UTCTIME", time(false)],
  ["GENTIME GENERALIZEDTIME", time(true)],
  ["OCT OCTETSTRING", (value) => der.octetString(octets(value))],
  ["BITSTR BITSTRING", bits],
  ["UNIV UNIVERSALSTRING", string(StringType.universal)],
  ["IA5 IA5STRING", string(StringType.ia5)],
  ["BMP BMPSTRING", string(StringType.bmp)],
  ["PRINTABLE PRINTABLESTRING", string(StringType.printable)],
  ["T61 T61STRING TELETEXSTRING", string(StringType.t61)],
  ["NUMERIC NUMERICSTRING", string(StringType.numeric)],
  ["UTF8 UTF8STRING", string(StringType.utf8)],
  // OpenSSL does not check the characters of these two.
  ["VISIBLE VISIBLESTRING", string(StringType.utf8, Tag.visibleString)],
  ["GENSTR GENERALSTRING", string(StringType.utf8, Tag.generalString)],
  ["SEQ SEQUENCE", (value) => der.sequenceOf(value.children())],
  ["SET", (value) => der.setOf(value.children())],
];

const WRAPPERS = {
  SEQWRAP: (inner: Buffer) => der.sequence(inner),
  SETWRAP: (inner: Buffer) => der.setOf([inner]),
  OCTWRAP: (inner: Buffer) => der.octetString(inner),
  BITWRAP: (inner: Buffer) => der.bitString(inner),
} as const;

const MODIFIERS = ["EXP", "EXPLICIT", "IMP", "IMPLICIT", "FORM", "FORMAT", ...Object.keys(WRAPPERS)];

export function generateAsn1(description: string, syntax: Syntax): Buffer {
  return generate(description, syntax, 0, { elements: 0, characters: 0 });
}

/** Sections can refer to each other, so a few lines could otherwise ask for gigabytes. */
interface Spent {
  elements: number;
  characters: number;
}

function generate(description: string, syntax: Syntax, depth: number, spent: Spent): Buffer {
  const words = [...MODIFIERS, ...TYPES.flatMap(([names]) => names.split(" "))];
  const layers: ((inner: Buffer) => Buffer)[] = [];
  let format: Format = "ASCII";
  spent.characters += description.length;
  if (spent.characters > LIMITS.configCharacters)
    throw pastLimit("an ASN1: value", LIMITS.configCharacters, "characters");
  for (let rest = description; ; rest = rest.slice(rest.indexOf(",") + 1)) {
    if (depth + layers.length > LIMITS.derDepth)
      throw pastLimit("the nesting of an ASN1: value", LIMITS.derDepth, "levels");
    if (++spent.elements > LIMITS.generatedElements)
      throw pastLimit("an ASN1: value", LIMITS.generatedElements, "elements");
    const [, name = "", separator, tail = ""] = /^([^:,]*)([:,]?)(.*)$/s.exec(rest) ?? [];
    const word = wordAmong(name.trim(), words, "an ASN.1 type or modifier");
    const encode = TYPES.find(([names]) => names.split(" ").includes(word))?.[1];
    if (encode !== undefined) {
      if (separator === ",") throw configError(`${word} needs a value, after a colon`);
      // The value is all the rest, commas included.
      const text = separator ? tail : undefined;
      const children = (): Buffer[] =>
        each(text === undefined ? [] : sectionItems(text, syntax), (item) =>
          generate(requiredValue(item), syntax, depth + 1, spent),
        );
      return layers.reduceRight((inner, wrap) => wrap(inner), encode({ text, format, syntax, children }));
    }
    if (!rest.includes(",")) throw configError(`${quoted(description)} has no type after ${word}`);
    const argument = separator === ":" ? tail.slice(0, tail.indexOf(",")).trim() : "";
    if (word.startsWith("FORM")) format = wordAmong(argument, ["ASCII", "UTF8", "HEX", "BITLIST"], "a format");
    else if (word.startsWith("EXP")) layers.push((inner) => retagged(der.sequence(inner), argument));
    else if (word.startsWith("IMP")) layers.push((inner) => retagged(inner, argument));
    else layers.push(WRAPPERS[word as keyof typeof WRAPPERS]);
  }
}

const CLASSES: Readonly<Record<string, number>> = { U: 0x00, A: 0x40, C: 0x80, P: 0xc0, "": 0x80 };

/** `tag` is a number, and perhaps the first letter of its class. */
function retagged(encoded: Buffer, tag: string): Buffer {
  const [, digits, letter = ""] = /^(\d{1,9})([UACP]?)$/.exec(tag) ?? [];
  if (digits === undefined) throw configError(`${quoted(tag)} is not a tag, such as 0 or 3A`);
  const element = readDer(encoded, (reader) => reader.element());
  const leading = (CLASSES[letter] ?? 0) | (element.tag & CONSTRUCTED);
  const number = Number(digits);
  if (number < 0x1f) return der.element(leading | number, [element.content]);
  // X.690 §8.1.2.4: a higher number follows in base 128.
  const high = [number & 0x7f];
  for (let left = number >> 7; left > 0; left >>= 7) high.unshift((left & 0x7f) | 0x80);
  return Buffer.concat([Buffer.from([leading | 0x1f, ...high]), der.element(0, [element.content]).subarray(1)]);
}
