import { parseDuration } from "../../base/duration.js";
import { quoted } from "../../base/text.js";
import { dateOf, parseTimeText } from "../../der/time.js";
import { usage } from "../options.js";

/** Decimal, where OpenSSL's commands would take 030 for octal. */
export function parseDays(text: string): number {
  if (!/^\d{1,7}$/.test(text) || Number(text) === 0) throw usage(`${quoted(text)} is not a positive number of days`);
  return Number(text);
}

/** What `--days` or `--valid-for` says, in days. */
export function lifetimeOf(options: { readonly days?: number; readonly "valid-for"?: number }): number | undefined {
  if (options.days !== undefined && options["valid-for"] !== undefined)
    throw usage("give one of --days and --valid-for");
  return options.days ?? options["valid-for"];
}

const ISO_MOMENT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?(?:Z|UTC|([+-])([01]\d):?([0-5]\d)?)?$/i;

/** ISO 8601, in UTC unless it names an offset; OpenSSL's `YYMMDDHHMMSSZ`; `now`; or a time from now, such as `-5m`. */
export function parseMoment(text: string): Date {
  if (text === "now") return new Date();
  if (/^[+-]/.test(text)) return new Date(Date.now() + parseDuration(text.slice(1)) * (text[0] === "-" ? -1000 : 1000));
  const [, year, month, day, hour = "00", minute = "00", second = "00", sign, hours = 0, minutes = 0] =
    ISO_MOMENT.exec(text) ?? [];
  const time = parseTimeText(year === undefined ? text : `${year}${month}${day}${hour}${minute}${second}Z`);
  if (time === undefined) throw usage(`${quoted(text)} is not a time like 2030-01-31, 2030-01-31T08:00:00Z or +2h`);
  const offset = (Number(hours) * 60 + Number(minutes)) * (sign === "-" ? -60_000 : 60_000);
  return new Date(dateOf(time).getTime() - offset);
}
