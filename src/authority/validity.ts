import { CertwrightError } from "../base/errors.js";
import { addSeconds, dateOf, SECONDS_PER_DAY, type Time, timeOf } from "../der/time.js";
import { formatTime } from "../text/time.js";
import type { Validity } from "./draft.js";

/** Without `start`, it starts now. As in OpenSSL, `days` count from now and not from `start`. */
export type Lifetime = { readonly start?: Time | undefined } & ({ readonly end: Time } | { readonly days: number });

export function validityOf(lifetime: Lifetime, now: Date): Validity {
  const end = "end" in lifetime ? dateOf(lifetime.end) : addSeconds(now, lifetime.days * SECONDS_PER_DAY);
  const validity = { notBefore: timeOf(lifetime.start ? dateOf(lifetime.start) : now), notAfter: timeOf(end) };
  const hint = "end" in lifetime ? centuryHint(lifetime.end) : "days count from now; give an end date";
  assertInOrder("the certificate", validity.notBefore, validity.notAfter, hint);
  return validity;
}

export function assertInOrder(what: string, start: Time, end: Time, hint: string | undefined): void {
  if (dateOf(end) >= dateOf(start)) return;
  const message = `${what} would end on ${formatTime(end)}, before it starts on ${formatTime(start)}`;
  throw new CertwrightError("USAGE", message, { hint });
}

export function centuryHint(time: Time): string | undefined {
  const isLastCentury = !time.generalized && time.text >= "50";
  return isLastCentury ? `a two-digit year from 50 on means 1950 to 1999; write 20${time.text}` : undefined;
}
