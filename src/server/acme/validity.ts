// An order's `notAfter` (RFC 8555 §7.4). The certificate ends exactly then, or is not issued.
import { z } from "zod";
import { endOf } from "../../ca/issuers/issuer.js";
import { BACKDATE_SECONDS } from "../../ca/lifetimes.js";
import type { Terms } from "../../ca/profiles/gate.js";
import { SECONDS_PER_DAY } from "../../der/time.js";
import type { Acme } from "./context.js";
import type { OrderRow } from "./order-store.js";
import { Problem } from "./problem.js";
import { permitted } from "./terms.js";

const TIME = z.iso.datetime({ offset: true });

type Span = Pick<OrderRow, "not_before" | "not_after">;

const secondsOf = (time: string | Date): number => Math.floor(new Date(time).getTime() / 1000);
const textOf = (seconds: number): string => new Date(seconds * 1000).toISOString();

/** The start is fixed with the order too, so that a lifetime within the bounds is still within them at finalize. */
export function spanUntil(acme: Acme, terms: Terms, notAfter: string): Span {
  const time = notAfter.toUpperCase();
  if (!TIME.safeParse(time).success) throw new Problem("malformed", "notAfter is a time as in RFC 3339");
  const now = secondsOf(acme.ca.authority.now());
  const end = secondsOf(time);
  // The start is set back only as far as the longest lifetime leaves room.
  const earliest = end + 1 - Math.round(terms.rules.maxDays * SECONDS_PER_DAY);
  const start = Math.min(Math.max(now - BACKDATE_SECONDS, earliest), now + 1);
  const span = { not_before: textOf(start), not_after: textOf(end) };
  lifetimeOf(acme, terms, span);
  return span;
}

/** As the drafter takes it, once it is known to be within the bounds. */
export function lifetimeOf({ ca, gate }: Acme, terms: Terms, span: Span): { days: number; notBefore?: Date } {
  if (span.not_before === null || span.not_after === null) return { days: gate.days(terms, undefined) };
  const end = new Date(span.not_after);
  if (end <= ca.authority.now()) throw new Problem("malformed", "notAfter is in the past");
  // RFC 5280 §4.1.2.5: the last second counts too.
  const asked = (secondsOf(end) + 1 - secondsOf(span.not_before)) / SECONDS_PER_DAY;
  const days = permitted(() => gate.days(terms, asked));
  const caEnd = endOf(ca.issuers.current);
  if (end > caEnd) throw new Problem("malformed", `notAfter is past the CA's own end, ${caEnd.toISOString()}`);
  return { days, notBefore: new Date(span.not_before) };
}
