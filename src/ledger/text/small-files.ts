// The files around the index: the counters, the attributes, and the releases from hold.
import { statSync } from "node:fs";
import { CertwrightError } from "../../base/errors.js";
import { hexToNumber, numberToHex } from "../../base/hex.js";
import { LIMITS } from "../../base/limits.js";
import { quoted } from "../../base/text.js";
import { parseTimeText } from "../../der/time.js";
import { attempt } from "../../io/failure.js";
import { readText } from "../../io/read.js";
import type { Release } from "../ledger.js";

export function exists(path: string): boolean {
  return attempt("read", path, () => statSync(path, { throwIfNoEntry: false })) !== undefined;
}

interface Line {
  readonly text: string;
  readonly at: string;
}

/** The lines that say something. A missing file has none. */
function linesOf(path: string, limit?: number): Line[] {
  const lines = exists(path) ? readText(path, limit).split("\n") : [];
  return lines
    .map((line, index) => ({ text: line.replace(/#.*/, "").trim(), at: `${path}:${index + 1}` }))
    .filter(({ text }) => text !== "");
}

/** Undefined when the file is missing or empty. */
export function readCounter(path: string): bigint | undefined {
  const lines = linesOf(path, LIMITS.lineBytes);
  if (lines.length === 0) return undefined;
  // OpenSSL breaks a number of more than 35 bytes with a backslash.
  const text = lines.reduce(
    (joined, line) => (joined.endsWith("\\") ? joined.slice(0, -1) : `${joined} `) + line.text,
    "\\",
  );
  const value = hexToNumber(text);
  if (value !== undefined && value >= 0n) return value;
  throw new CertwrightError("LEDGER", `${quoted(text)} is not one hexadecimal number`, { at: lines[0]?.at });
}

export function formatCounter(value: bigint): string {
  return `${numberToHex(value)}\n`;
}

export function readUniqueSubject(path: string): boolean | undefined {
  const line = linesOf(path).findLast(({ text }) => /^unique_subject\s*=/i.test(text));
  if (line === undefined) return undefined;
  // OpenSSL goes by the first letter, and takes anything else, or nothing, as yes.
  return !/^[^=]*=\s*["']?[fn0]/i.test(line.text);
}

export function formatUniqueSubject(unique: boolean): string {
  return `unique_subject = ${unique ? "yes" : "no"}\n`;
}

export function readReleases(path: string): Release[] {
  return linesOf(path).map(({ text, at: place }) => {
    const [serialText = "", timeText = "", numberText = ""] = text.split(/\s+/);
    const [serial, at, crlNumber] = [hexToNumber(serialText), parseTimeText(timeText), hexToNumber(numberText)];
    if (serial !== undefined && at !== undefined && crlNumber !== undefined) return { serial, at, crlNumber };
    throw new CertwrightError("LEDGER", "expected a serial, a date and a CRL number", { at: place });
  });
}

export function formatReleases(releases: readonly Release[]): string {
  return releases
    .map(({ serial, at, crlNumber }) => `${numberToHex(serial)}\t${at.text}\t${numberToHex(crlNumber)}\n`)
    .join("");
}
