import { type Time, tryDateOf } from "../der/time.js";

export type DateStyle = "rfc_822" | "iso_8601";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** `Jan  2 03:04:05 2024 GMT`, or `2024-01-02 03:04:05Z`. */
export function formatTime(time: Time, style: DateStyle = "rfc_822"): string {
  const date = tryDateOf(time);
  if (date === undefined) return "Bad time value";
  const two = (value: number): string => String(value).padStart(2, "0");
  const fraction = /\.\d+/.exec(time.text)?.[0] ?? "";
  const clock = `${two(date.getUTCHours())}:${two(date.getUTCMinutes())}:${two(date.getUTCSeconds())}${fraction}`;
  const [year, month, day] = [String(date.getUTCFullYear()), date.getUTCMonth(), date.getUTCDate()];
  // A time with an offset is shown in UTC too, but OpenSSL then names no zone.
  const zoned = time.text.endsWith("Z");
  return style === "iso_8601"
    ? `${year.padStart(4)}-${two(month + 1)}-${two(day)} ${clock}${zoned ? "Z" : ""}`
    : `${MONTHS[month]} ${String(day).padStart(2)} ${clock} ${year}${zoned ? " GMT" : ""}`;
}
