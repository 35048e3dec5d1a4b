// The parts that the text forms of certificates and requests share.
import { standardNames } from "../der/objects.js";
import type { PublicKey } from "../keys/public-key.js";
import type { Name } from "../pki/name.js";
import { type ByteText, bytesOf, objectText } from "./byte-text.js";
import { COMPAT, isMultiline, nameText } from "./name.js";
import { isShown, type Section, type TextStyle } from "./options.js";
import { publicKeyText } from "./public-key.js";

/** Renders, in order, the sections that the style does not hide. One without a name is always there. */
export function joinSections(style: TextStyle, sections: readonly [Section | undefined, () => ByteText][]): Buffer {
  return bytesOf(
    sections.map(([name, render]) => (name === undefined || isShown(name, style) ? render() : "")).join(""),
  );
}

export function versionLine(version: number, highest: number): ByteText {
  const known = version >= 1 && version <= highest;
  return `        Version: ${known ? `${version} (0x${version - 1})` : `Unknown (${version - 1})`}\n`;
}

export function nameLines(label: string, name: Name, { names = COMPAT, objects = standardNames }: TextStyle): ByteText {
  const text = isMultiline(names) ? `\n${nameText(name, names, objects, 12)}` : ` ${nameText(name, names, objects)}`;
  return `        ${label}:${text}\n`;
}

export function keyLines(key: PublicKey, { objects = standardNames }: TextStyle): ByteText {
  const algorithm = `            Public Key Algorithm: ${objectText(key.algorithm.oid, objects)}\n`;
  return `        Subject Public Key Info:\n${algorithm}${publicKeyText(key, 16)}`;
}
