// The `name:value, name:value` lists of x509v3_config(5), and the small values inside them.
import { type Warn, within } from "../../base/errors.js";
import { closestWord } from "../../base/suggest.js";
import { quoted } from "../../base/text.js";
import type { Oid } from "../../der/oid.js";
import type { NameStyle } from "../../pki/name.js";
import { type Config, configError } from "../config.js";

/** What a value's text may refer to. */
export interface Syntax extends NameStyle {
  readonly config: Config;
  readonly warn: Warn;
}

export interface Item {
  readonly name: string;
  readonly value: string | undefined;
  /** Known for a line of a section. */
  readonly at?: string;
}

export function parseList(text: string): Item[] {
  return text.split(",").map((part) => {
    const colon = part.indexOf(":");
    const name = (colon < 0 ? part : part.slice(0, colon)).trim();
    const value = colon < 0 ? undefined : part.slice(colon + 1).trim();
    if (name === "") throw configError(`the list ${quoted(text)} has an empty item`);
    if (value === "") throw configError(`${quoted(name)} has no value after its colon`);
    return { name, value };
  });
}

export function sectionItems(section: string, { config, warn }: Syntax): Item[] {
  return config.requireSection(section).map(({ key: name, value, at, source, replaces }) => {
    if (replaces !== undefined && replaces.source !== source) {
      warn(`${name} is set twice, so ${quoted(replaces.source)} is dropped; a list needs a number on each key (${at})`);
    }
    return { name, value, at };
  });
}

/** A list, or `@section` for a section with one item on each line. */
export function itemsOf(text: string, syntax: Syntax): Item[] {
  const items = text.startsWith("@") ? sectionItems(text.slice(1), syntax) : parseList(text);
  if (items.length === 0) throw configError(`the section ${quoted(text.slice(1))} is empty`);
  return items;
}

/** `items.map(read)`, with an error placed at the item's own line. */
export function each<T>(items: readonly Item[], read: (item: Item) => T): T[] {
  return items.map((item) => (item.at === undefined ? read(item) : within(item.at, () => read(item))));
}

/** `DNS.1` counts as `DNS`, since a section cannot have a key twice. */
export function withoutNumber(name: string): string {
  return name.replace(/\..*/s, "");
}

/** The known word that `text` is. OpenSSL wants its letter case exact, but no two differ by case alone. */
export function wordAmong<const Word extends string>(text: string, words: readonly Word[], what: string): Word {
  const word = words.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
  if (word !== undefined) return word;
  const near = closestWord(text, words);
  throw configError(`${quoted(text)} is not ${what}`, near ? `did you mean ${near}?` : `there are ${words.join(", ")}`);
}

export function requiredValue({ name, value }: Item): string {
  if (value === undefined) throw configError(`${quoted(name)} needs a value, after a colon`);
  return value;
}

export function booleanOf(text: string): boolean {
  if (!/^(?:true|yes|y|false|no|n)$/i.test(text)) throw configError(`${quoted(text)} is neither TRUE nor FALSE`);
  return /^[ty]/i.test(text);
}

export function integerOf(text: string): bigint {
  const [, sign, digits] = /^(-?)(0x[\da-f]{1,4096}|\d{1,4096})$/i.exec(text) ?? [];
  if (digits === undefined) throw configError(`${quoted(text)} is not a number`);
  return sign ? -BigInt(digits) : BigInt(digits);
}

/** Pairs of digits, with colons between them or not. */
export function hexOf(text: string): Buffer {
  const runs = text.split(":");
  if (runs.some((run) => run.length % 2 === 1 || /[^\da-f]/i.test(run)))
    throw configError(`${quoted(text)} is not hexadecimal bytes`);
  return Buffer.from(runs.join(""), "hex");
}

export function oidOf(text: string, { config }: Syntax): Oid {
  const oid = config.objects.oidOf(text);
  if (oid === undefined) throw configError(`${quoted(text)} is neither an object identifier nor the name of one`);
  return oid;
}
