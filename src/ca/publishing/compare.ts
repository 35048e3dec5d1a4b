// The ledger against what was published: which revocations it has lost.
import { Gravity, gravityOf, revocationOf } from "../../authority/crl-entries.js";
import { rowsBySerial } from "../../authority/status.js";
import { dateOf, tryDateOf } from "../../der/time.js";
import type { LedgerEntry, LedgerView, Release } from "../../ledger/ledger.js";
import type { CrlEntry } from "../../pki/crl.js";
import type { CrlIndex } from "../../pki/crl-index.js";
import { archivedCertificate } from "../listing.js";
import type { Published, Source } from "./memory.js";

const ROWS_AT_ONCE = 50_000;

/**
 * The published revocations that still stand, by serial: not taken back, and no hold that has been released.
 * `pick` narrows down which entries are looked at.
 */
export async function standingRevocations(
  view: LedgerView,
  { sources, forgotten }: Published,
  pick: (entries: CrlIndex) => Iterable<CrlEntry> = (entries) => entries,
): Promise<Map<bigint, CrlEntry>> {
  const standing = new Map<bigint, CrlEntry>();
  let releases: Map<bigint, Release> | undefined;
  for (const source of sources) {
    for (const entry of pick(source.entries)) {
      const gravity = gravityOfEntry(entry);
      if (forgotten.has(entry.serial) || gravity <= gravityOfEntry(standing.get(entry.serial))) continue;
      if (gravity === Gravity.hold) {
        releases ??= new Map((await view.releases()).map((release) => [release.serial, release]));
        if (source.isSuperseded || cameAfter(releases.get(entry.serial), entry, source)) continue;
      }
      standing.set(entry.serial, entry);
    }
  }
  return standing;
}

export function gravityOfEntry(entry: CrlEntry | undefined): number {
  return gravityOf(entry && revocationOf(entry));
}

/** A certificate can be held, released and held again. Numbers order these where there are any, since a second is long. */
function cameAfter(release: Release | undefined, hold: CrlEntry, { number }: Source): boolean {
  if (release === undefined) return false;
  const delay = dateOf(release.at).getTime() - dateOf(hold.revokedAt).getTime();
  return number === undefined ? delay >= 0 : delay > 0 || release.crlNumber > number;
}

/** Whether a row says less than a published entry. OpenSSL's way to release a hold is the reason removeFromCRL. */
export function saysLess(row: LedgerEntry | undefined, published: CrlEntry): boolean {
  const gravity = gravityOfEntry(published);
  if (row?.revocation?.reason === "removeFromCRL" && gravity === Gravity.hold) return false;
  return gravityOf(row?.revocation) < gravity;
}

/** The revocations that stand, whose certificates are not known to have expired, and that the ledger lacks. */
export async function lostRevocations(
  view: LedgerView,
  published: Published,
  pick: (entries: CrlIndex) => Iterable<CrlEntry>,
  now: Date,
): Promise<CrlEntry[]> {
  const standing = [...(await standingRevocations(view, published, pick)).values()];
  const lost: CrlEntry[] = [];
  for (let start = 0; start < standing.length; start += ROWS_AT_ONCE) {
    const entries = standing.slice(start, start + ROWS_AT_ONCE);
    const rows = await rowsBySerial(
      view,
      entries.map(({ serial }) => serial),
    );
    for (const entry of entries) {
      const row = rows.get(entry.serial);
      if (!saysLess(row, entry)) continue;
      const end = row?.expires ?? (await archivedCertificate(view, entry.serial))?.notAfter;
      if (((end && tryDateOf(end)) ?? now) >= now) lost.push(entry);
    }
  }
  return lost;
}

/** For `pick`: the entries of these serials. */
export function bySerial(serials: readonly bigint[]): (entries: CrlIndex) => CrlEntry[] {
  return (entries) => serials.flatMap((serial) => entries.find(serial) ?? []);
}
