import { randomSerial } from "../../authority/draft.js";
import { CertwrightError } from "../../base/errors.js";
import { numberToHex } from "../../base/hex.js";
import type { CounterName, LedgerView } from "../../ledger/ledger.js";
import type { Report } from "./report.js";

/** Serials this far above the counter came from it. Those further off are random ones, which it will never meet. */
const WITHIN_REACH = 2n ** 48n;

export interface CounterFacts {
  /** The counters that this CA uses. */
  readonly kept: readonly CounterName[];
  readonly serials: ReadonlySet<bigint>;
  readonly lastCrlNumber: bigint | undefined;
}

/** The values that the counters have to be moved to. */
export async function checkCounters(
  report: Report,
  view: LedgerView,
  { kept, serials, lastCrlNumber }: CounterFacts,
): Promise<Partial<Record<CounterName, bigint>>> {
  const corrections: Partial<Record<CounterName, bigint>> = {};
  const states: string[] = [];
  for (const name of kept) {
    const label = name === "serial" ? "the next serial" : "the next CRL number";
    const present = await view.counter(name).catch((error: unknown) => {
      if (!(error instanceof CertwrightError) || error.code === "IO") throw error;
    });
    const needed =
      name === "serial"
        ? nextSerial(present ?? undefined, serials)
        : nextCrlNumber(present ?? undefined, lastCrlNumber);
    states.push(`${label} is ${numberToHex(needed)}`);
    if (needed === present) continue;
    corrections[name] = needed;
    const trouble =
      present === undefined ? "is missing or unreadable" : `is ${numberToHex(present)}, behind those in use`;
    const guess =
      name === "crlNumber" && lastCrlNumber === undefined ? ", the time, since no CRL shows the last one" : "";
    report.fault("counters", `${label} ${trouble}`, { repair: `set ${label} to ${numberToHex(needed)}${guess}` });
  }
  report.otherwiseOk("counters", states.join(", and ") || "none is used");
  return corrections;
}

function nextSerial(present: bigint | undefined, serials: ReadonlySet<bigint>): bigint {
  let next = present ?? 0n;
  for (const serial of serials) {
    if (serial >= next && (present === undefined || serial - present < WITHIN_REACH)) next = serial + 1n;
  }
  return present === undefined && serials.size === 0 ? randomSerial() : next;
}

/** RFC 5280 §5.2.3: the numbers only have to rise, and the time in seconds is above any that a counter reached. */
function nextCrlNumber(present: bigint | undefined, last: bigint | undefined): bigint {
  if (last === undefined) return present ?? BigInt(Math.floor(Date.now() / 1000));
  return present !== undefined && present > last ? present : last + 1n;
}
