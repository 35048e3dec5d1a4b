// What the renderers of extensions have in common.
import type { ObjectNames } from "../../der/objects.js";
import type { DerReader } from "../../der/reader.js";
import { type ByteText, spaces } from "../byte-text.js";

/**
 * Decodes an extension's value and gives its lines, without their indent. A last empty line stands for the extra line
 * end that OpenSSL writes after some. Undefined means that the value is well formed but has no text form.
 */
export type Renderer = (reader: DerReader, objects: ObjectNames, indent: number) => Lines | undefined;

export type Lines = readonly ByteText[];

export function indented(lines: Lines, indent = 2): ByteText[] {
  return lines.map((line) => line && spaces(indent) + line);
}

/** A heading with its lines below it, and nothing where those are absent. */
export function headed(heading: string, lines: Lines | undefined, indent = 2): ByteText[] {
  return lines === undefined ? [] : [heading, ...indented(lines, indent)];
}

/** `label` and the value on one line, and nothing where the value is absent. */
export function labelled<T>(label: string, value: T | undefined, show: (value: T) => ByteText): ByteText[] {
  return value === undefined ? [] : [label + show(value)];
}

/** Items on one line. OpenSSL has no text form for none. */
export function commaList(items: Lines): Lines | undefined {
  return items.length === 0 ? undefined : [items.join(", ")];
}

export const EMPTY: Lines = ["<EMPTY>", ""];

/** All of the items, or undefined if any has no text form. */
export function allOf(items: readonly (ByteText | undefined)[]): Lines | undefined {
  return items.every((item) => item !== undefined) ? items : undefined;
}

export function optionalInteger(fields: DerReader, tag: number): bigint | undefined {
  return fields.nextTag === tag ? fields.integer(tag) : undefined;
}
