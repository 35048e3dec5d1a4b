import { malformed } from "../base/errors.js";
import { quoted } from "../base/text.js";

/** A UTCTime or GeneralizedTime as it is written, since printing and the index need the exact text. */
export interface Time {
  readonly generalized: boolean;
  readonly text: string;
}

const AFTER_YEAR = String.raw`(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d\d)FRACTION)?(?:Z|([+-])(0\d|1[0-2])([0-5]\d))$`;
const UTC_TIME = new RegExp(String.raw`^(\d\d)${AFTER_YEAR.replace("FRACTION", "")}`);
const GENERALIZED_TIME = new RegExp(String.raw`^(\d{4})${AFTER_YEAR.replace("FRACTION", String.raw`(?:\.\d+)?`)}`);

/** The certificates of a batch have the same few times, and each is read a dozen times over. */
const KNOWN = { utc: new Map<string, number>(), generalized: new Map<string, number>() };

/** The moment, or undefined for an impossible one. Like OpenSSL, it allows what X.680 does and RFC 5280 does not. */
export function tryDateOf(time: Time): Date | undefined {
  const known = time.generalized ? KNOWN.generalized : KNOWN.utc;
  const moment = known.get(time.text);
  if (moment !== undefined) return new Date(moment);
  const date = parseTime(time);
  if (known.size > 64) known.clear();
  if (date !== undefined) known.set(time.text, date.getTime());
  return date;
}

function parseTime({ generalized, text }: Time): Date | undefined {
  const match = (generalized ? GENERALIZED_TIME : UTC_TIME).exec(text);
  if (match === null) return undefined;
  const field = (index: number): number => Number(match[index] ?? 0);
  // RFC 5280 §4.1.2.5.1: two-digit years run from 1950 to 2049.
  const year = generalized ? field(1) : field(1) + (field(1) < 50 ? 2000 : 1900);
  const date = new Date(0);
  date.setUTCFullYear(year, field(2) - 1, field(3));
  if (date.getUTCMonth() !== field(2) - 1 || field(4) > 23 || field(5) > 59 || field(6) > 59) return undefined;
  const offsetMinutes = (field(8) * 60 + field(9)) * (match[7] === "-" ? -1 : 1);
  date.setUTCHours(field(4), field(5) - offsetMinutes, field(6));
  return date;
}

export function dateOf(time: Time): Date {
  const date = tryDateOf(time);
  if (date === undefined) throw malformed(`${quoted(time.text)} is not a valid time`);
  return date;
}

/** RFC 5280 §4.1.2.5: UTCTime from 1950 through 2049, and GeneralizedTime for other years. */
export function timeOf(date: Date): Time {
  const time = generalizedTimeOf(date);
  const year = date.getUTCFullYear();
  return year >= 1950 && year < 2050 ? { generalized: false, text: time.text.slice(2) } : time;
}

export function generalizedTimeOf(date: Date): Time {
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) throw malformed("a date lies outside the years 0 to 9999, which X.509 can hold");
  // Not from `toISOString`, whose first call loads the time zones.
  const day = (year * 100 + date.getUTCMonth() + 1) * 100 + date.getUTCDate();
  const clock = (date.getUTCHours() * 100 + date.getUTCMinutes()) * 100 + date.getUTCSeconds();
  return { generalized: true, text: `${`${day}`.padStart(8, "0")}${`${clock}`.padStart(6, "0")}Z` };
}

/** ISO 8601 in UTC, to the second. */
export function isoTime(date: Date): string {
  const { text } = generalizedTimeOf(date);
  return `${text.slice(0, 4)}-${text.slice(4, 6)}-${text.slice(6, 8)}T${text.slice(8, 10)}:${text.slice(10, 12)}:${text.slice(12)}`;
}

/** Reads `YYMMDDHHMMSSZ` or `YYYYMMDDHHMMSSZ`, the forms of the command line and the index. */
export function parseTimeText(text: string): Time | undefined {
  if (!/^(?:\d\d)?\d{12}Z$/.test(text)) return undefined;
  const time = { generalized: text.length === 15, text };
  return tryDateOf(time) === undefined ? undefined : time;
}

export const SECONDS_PER_DAY = 86_400;

export function addSeconds(date: Date, seconds: number): Date {
  return new Date(date.getTime() + seconds * 1000);
}
