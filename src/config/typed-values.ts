// A setting's text as a typed value. Every error names the setting's place.
import { existsSync } from "node:fs";
import { alwaysRefuse, CertwrightError, type Warn, within } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { parseTimeText, type Time } from "../der/time.js";
import { DEFAULT_STRING_MASK, type StringMask, StringType } from "../pki/strings.js";
import type { Setting } from "./config.js";

export function wrongValue(setting: Setting, expected: string): CertwrightError {
  const message = `${setting.key} is ${quoted(setting.value)}, but must be ${expected}`;
  return new CertwrightError("CONFIG", message, { at: setting.at });
}

/** Applies a parser of command-line values to a setting. */
export function parsed<T>(setting: Setting, parse: (text: string) => T): T {
  return within(setting.at, () => parse(setting.value));
}

export function wordOf<const Word extends string>(setting: Setting, words: readonly Word[]): Word {
  const word = words.find((candidate) => candidate.toLowerCase() === setting.value.toLowerCase());
  if (word === undefined) throw wrongValue(setting, `one of ${words.join(", ")}`);
  return word;
}

/** Which other words OpenSSL takes as yes, by setting. */
const ALSO_YES: ReadonlyMap<string, RegExp> = new Map([
  ["unique_subject", /^[^fn0]/i],
  ...["preserve", "msie_hack"].map((key) => [key, /^y/i] as const),
  ...["email_in_dn", "prompt", "encrypt_key", "encrypt_rsa_key"].map((key) => [key, /^/] as const),
]);

export function flagOf(setting: Setting, refuse = alwaysRefuse): boolean {
  if (/^(?:y|yes|true|on|1)$/i.test(setting.value)) return true;
  if (/^(?:n|no|false|off|0)$/i.test(setting.value)) return false;
  const theirs = ALSO_YES.get(setting.key)?.test(setting.value);
  if (theirs === undefined) throw wrongValue(setting, "yes or no");
  refuse(wrongValue(setting, "yes or no"), `it is taken as ${theirs ? "yes" : "no"}`);
  return theirs;
}

/** OpenSSL reads the digits at the start and drops the rest, so that is done here too, but not in silence. */
export function numberOf(setting: Setting, warn: Warn, refuse = alwaysRefuse): number {
  const [, digits, rest] = /^(\d{1,15})(\D.*)?$/s.exec(setting.value || "0") ?? [];
  if (digits === undefined) {
    if (/^\d/.test(setting.value)) throw wrongValue(setting, "a whole number");
    refuse(wrongValue(setting, "a whole number"), "it is taken as 0");
    return 0;
  }
  if (rest?.trim()) warn(`${setting.key} is read as ${digits}, without ${quoted(rest)} (${setting.at})`);
  return Number(digits);
}

export function timeSettingOf(setting: Setting): Time {
  const time = parseTimeText(setting.value);
  if (time === undefined) throw wrongValue(setting, "a date like 340101000000Z or 20340101000000Z");
  return time;
}

/** A path to something that should exist. Whoever opens it reports a plain absence. */
export function pathOf(setting: Setting): string {
  const { key, value, source, at } = setting;
  if (value === "") throw wrongValue(setting, "a path");
  if (/\\\w/.test(source.replaceAll("\\\\", "")) && !existsSync(value)) {
    throw new CertwrightError("CONFIG", `${key} comes out as ${quoted(value)}, because a backslash starts an escape`, {
      at,
      hint: "write the path with forward slashes, or double each backslash",
    });
  }
  return value;
}

const EVERY_TYPE = 0xffff;

const NAMED_MASKS: Readonly<Record<string, StringMask>> = {
  default: EVERY_TYPE,
  pkix: EVERY_TYPE & ~StringType.t61,
  nombstr: EVERY_TYPE & ~(StringType.bmp | StringType.utf8),
  utf8only: StringType.utf8,
};

export function stringMaskOf(setting: Setting | undefined): StringMask {
  if (setting === undefined) return DEFAULT_STRING_MASK;
  const literal = /^MASK:\s*(0x[\da-f]{1,8}|0[0-7]{0,11}|[1-9]\d{0,9})$/i.exec(setting.value)?.[1];
  if (literal !== undefined) return Number(literal.replace(/^0(?=\d)/, "0o")) & EVERY_TYPE;
  const name = Object.keys(NAMED_MASKS).find((candidate) => candidate === setting.value.toLowerCase());
  if (name === undefined) throw wrongValue(setting, "default, pkix, nombstr, utf8only or MASK:number");
  return NAMED_MASKS[name] ?? DEFAULT_STRING_MASK;
}
