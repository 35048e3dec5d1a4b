import { quoted } from "../../base/text.js";
import { usage } from "../options.js";

const SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_536_000 };

/** `30d`, `12h` and the like, in seconds. A bare number is days. */
export function parseDuration(text: string): number {
  const [, count, unit] = /^(\d{1,5})([smhdwy]?)$/.exec(text) ?? [];
  if (count === undefined) throw usage(`${quoted(text)} is not a time like 30d, 12h, 2w or 1y`);
  return Number(count) * (SECONDS[unit || "d"] ?? 0);
}

/** Decimal, where OpenSSL's commands would take 030 for octal. */
export function parseDays(text: string): number {
  if (!/^\d{1,7}$/.test(text) || Number(text) === 0) throw usage(`${quoted(text)} is not a positive number of days`);
  return Number(text);
}
