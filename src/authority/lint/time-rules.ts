// The two dates of a certificate or a CRL.
import { quoted } from "../../base/text.js";
import { dateOf, type Time, tryDateOf } from "../../der/time.js";
import type { Rule } from "./rule.js";

export interface Period {
  readonly start: Time;
  readonly end: Time | undefined;
}

function findTime({ start, end }: Period, test: (time: Time) => boolean): Time | undefined {
  return test(start) ? start : end && test(end) ? end : undefined;
}

/** A real moment, to the whole second, in UTC. */
export function isStrictTime(time: Time): boolean {
  return time.text.length === (time.generalized ? 15 : 13) && time.text.endsWith("Z") && tryDateOf(time) !== undefined;
}

export const TIME_RULES: readonly Rule<Period>[] = [
  {
    name: "malformed-time",
    severity: "error",
    source: "RFC 5280 §4.1.2.5.1, §4.1.2.5.2",
    check(period) {
      const time = findTime(period, (candidate) => !isStrictTime(candidate));
      return time && `${quoted(time.text)} is not a time in whole seconds that ends in Z`;
    },
  },
  {
    name: "wrong-time-type",
    severity: "warning",
    source: "RFC 5280 §4.1.2.5, §5.1.2.4",
    check(period) {
      const time = findTime(period, ({ generalized, text }) => generalized && text >= "1950" && text < "2050");
      return time && `${quoted(time.text)} is a GeneralizedTime, but a date before 2050 has to be a UTCTime`;
    },
  },
  {
    name: "ends-before-start",
    severity: "warning",
    source: "RFC 5280 §4.1.2.5, §5.1.2.5",
    unless: ["malformed-time"],
    check: ({ start, end }) =>
      end && dateOf(end).getTime() < dateOf(start).getTime() && "it ends before it starts, so it is never valid",
  },
];
