// Revocations that are known from elsewhere than the ledger's sound rows. A repair must lose none of them.

import { Gravity, gravityOf } from "../../authority/crl-entries.js";
import { unlessMalformed } from "../../base/errors.js";
import { plainHexToNumber } from "../../base/hex.js";
import { type Time, timeOf } from "../../der/time.js";
import type { LedgerView, Revocation } from "../../ledger/ledger.js";
import type { DamagedRow } from "../../ledger/text/index-file.js";
import { parseRevocation } from "../../ledger/text/row.js";
import type { CrlEntry } from "../../pki/crl.js";
import type { CrlIndex } from "../../pki/crl-index.js";
import { gravityOfEntry, standingRevocations } from "../publishing/compare.js";
import type { Published } from "../publishing/memory.js";

export interface Sources {
  /** Of each issuer. */
  readonly published: readonly Published[];
  /** index.txt.old, where the index is lost or damaged. */
  readonly previous: LedgerView | undefined;
  readonly damaged: readonly DamagedRow[];
  /** Published entries that are exactly as here are left out. */
  readonly inLedger?: CrlIndex | undefined;
}

export interface Evidence {
  /** From the CRLs. These count even against a row that says "valid". */
  readonly published: ReadonlyMap<bigint, CrlEntry>;
  /** From what is left of the index. These count for a certificate without a row. */
  readonly remembered: ReadonlyMap<bigint, Revocation>;
}

export async function gatherEvidence(
  view: LedgerView,
  { published: ofIssuers, previous, damaged, inLedger }: Sources,
  now: Date,
): Promise<Evidence> {
  const releases = await view.releases();
  const published = new Map<bigint, CrlEntry>();
  for (const ofIssuer of ofIssuers) {
    for (const [serial, entry] of await standingRevocations(
      view,
      ofIssuer,
      inLedger && ((entries) => entries.notIn(inLedger)),
    )) {
      if (!published.has(serial) || gravityOfEntry(entry) > gravityOfEntry(published.get(serial)))
        published.set(serial, entry);
    }
  }
  const remembered = new Map<bigint, Revocation>();
  for await (const batch of previous?.entries("revoked") ?? []) {
    for (const { serial, revocation } of batch) if (revocation) remembered.set(serial, revocation);
  }
  // The index from before a release still shows the hold.
  for (const { serial } of releases) if (gravityOf(remembered.get(serial)) <= Gravity.hold) remembered.delete(serial);
  for (const { forgotten } of ofIssuers) for (const serial of forgotten) remembered.delete(serial);
  for (const { text } of damaged)
    for (const [serial, revocation] of revocationsIn(text, timeOf(now))) remembered.set(serial, revocation);
  return { published, remembered };
}

/** An R or a second date, what is left of the dates, and a serial. Anywhere in the line, since rows get glued together. */
const REVOKED_ROW = /(?:^\s*R\s+\S+|R\t\d+Z|^\s*\S*\s+\d+Z(?=\s+\d+Z))\s+(?:(\S*[Z,]\S*)\s+)?(-?[0-9A-F]+)(?=\s+\S)/gi;

function revocationsIn(text: string, now: Time): [bigint, Revocation][] {
  return [...text.matchAll(REVOKED_ROW)].map(([, field = "", serial = ""]) => {
    const readings = [field, field.replace(/,.*/, "")].map((guess) => unlessMalformed(() => parseRevocation(guess)));
    return [plainHexToNumber(serial), readings.find((reading) => reading !== undefined) ?? { at: now }];
  });
}
