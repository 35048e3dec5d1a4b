// Copies everything in one ledger to another, and then reads both to show that they agree.
import { CertwrightError } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import type { LedgerEntry, LedgerTransaction, LedgerView } from "./ledger.js";
import { formatRow } from "./text/row.js";
import { formatReleases } from "./text/small-files.js";

export type Progress = (step: "copying rows" | "copying certificates" | "checking", count: number) => void;

const COUNTERS = ["serial", "crlNumber"] as const;

export async function copyLedger(
  source: LedgerView,
  target: LedgerTransaction,
  progress: Progress,
): Promise<{ rows: number; certificates: number }> {
  await assertEmpty(source, target);
  const serials = new Set<bigint>();
  for await (const batch of source.entries()) {
    const repeated = batch.find(({ serial }) => serials.size === serials.add(serial).size);
    if (repeated !== undefined) {
      throw new CertwrightError("LEDGER", `more than one row has the serial ${numberToHex(repeated.serial)}`, {
        hint: "certwright doctor lists them all",
      });
    }
    await target.write({ added: batch.map((entry) => ({ entry })) });
    progress("copying rows", serials.size);
  }
  let certificates = 0;
  for await (const batch of source.archivedSerials()) {
    const present = new Set(await target.archivedAmong(batch));
    const archived = [];
    for (const serial of batch)
      if (!present.has(serial)) archived.push({ serial, bytes: (await source.archived(serial)) ?? Buffer.alloc(0) });
    await target.write({ archived });
    certificates += batch.length;
    progress("copying certificates", certificates);
  }
  const counters = await Promise.all(COUNTERS.map(async (name) => [name, await source.counter(name)] as const));
  await target.write({
    counters: Object.fromEntries(counters.filter(([, value]) => value !== undefined)),
    released: (await source.releases()).slice((await target.releases()).length),
    uniqueSubject: await source.uniqueSubject(),
  });
  await assertSame(source, target, progress);
  return { rows: serials.size, certificates };
}

/** Certificates that the source has too may be there already, as when a CA moves back into its old folder. */
async function assertEmpty(source: LedgerView, target: LedgerView): Promise<void> {
  const occupied = (what: string): CertwrightError =>
    new CertwrightError("CONFLICT", `the target is not empty: it has ${what}`);
  for await (const _ of target.entries()) throw occupied("rows");
  const stranger = await firstDifferentCertificate(target, source, () => {});
  if (stranger !== undefined) throw occupied(`the certificate ${numberToHex(stranger)}`);
  for (const name of COUNTERS) {
    if (((await target.counter(name)) ?? 0n) > ((await source.counter(name)) ?? 0n))
      throw occupied(`a higher ${name} counter`);
  }
}

async function firstDifferentCertificate(
  from: LedgerView,
  to: LedgerView,
  step: (count: number) => void,
): Promise<bigint | undefined> {
  for await (const batch of from.archivedSerials()) {
    for (const serial of batch) {
      const [original, copy] = [await from.archived(serial), await to.archived(serial)];
      if (!original || !copy?.equals(original)) return serial;
    }
    step(batch.length);
  }
  return undefined;
}

async function assertSame(source: LedgerView, target: LedgerView, progress: Progress): Promise<void> {
  const differs = (what: string): CertwrightError =>
    new CertwrightError("LEDGER", `the copy differs from the source in ${what}`);
  let count = 0;
  const copies = rowsOf(target);
  for await (const row of rowsOf(source)) {
    if (row !== (await copies.next()).value) throw differs(`row ${count + 1}`);
    if (++count % 1000 === 0) progress("checking", count);
  }
  if (!(await copies.next()).done) throw differs("its number of rows");
  const serial = await firstDifferentCertificate(source, target, (more) => {
    count += more;
    progress("checking", count);
  });
  if (serial !== undefined) throw differs(`the certificate ${numberToHex(serial)}`);
  const rest = async (view: LedgerView): Promise<string> =>
    `${await view.counter("serial")} ${await view.counter("crlNumber")} ${formatReleases(await view.releases())}`;
  if ((await rest(source)) !== (await rest(target))) throw differs("its counters or releases");
}

async function* rowsOf(view: LedgerView): AsyncGenerator<string> {
  for await (const batch of view.entries()) yield* batch.map((entry: LedgerEntry) => formatRow(entry));
}
