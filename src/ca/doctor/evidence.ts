// Revocations that are known from elsewhere than the ledger's sound rows. A repair must lose none of them.

import { crlNumberOf } from "../../authority/delta-crl.js";
import { unlessMalformed } from "../../base/errors.js";
import { plainHexToNumber } from "../../base/hex.js";
import { type Time, timeOf } from "../../der/time.js";
import type { LedgerView, Revocation } from "../../ledger/ledger.js";
import type { DamagedRow } from "../../ledger/text/index-file.js";
import { parseRevocation } from "../../ledger/text/row.js";
import type { Crl } from "../../pki/crl.js";
import { revocationOf } from "./published-crl.js";

export interface Witnesses {
  readonly crl: Crl | undefined;
  /** index.txt.old, where the index is lost or damaged. */
  readonly previous: LedgerView | undefined;
  readonly damaged: readonly DamagedRow[];
}

export interface Evidence {
  /** From the CRL. These count even against a row that says "valid". */
  readonly published: ReadonlyMap<bigint, Revocation>;
  /** From what is left of the index. These count for a certificate without a row. */
  readonly remembered: ReadonlyMap<bigint, Revocation>;
}

export async function gatherEvidence(
  view: LedgerView,
  { crl, previous, damaged }: Witnesses,
  now: Date,
): Promise<Evidence> {
  const releases = await view.releases();
  const published = new Map<bigint, Revocation>();
  for (const entry of crl?.entries() ?? []) published.set(entry.serial, revocationOf(entry));
  const number = crl && crlNumberOf(crl);
  const remembered = new Map<bigint, Revocation>();
  for await (const batch of previous?.entries("revoked") ?? []) {
    for (const { serial, revocation } of batch) if (revocation) remembered.set(serial, revocation);
  }
  for (const { serial, crlNumber } of releases) {
    // A CRL from before a release still shows the hold.
    if (isHold(published.get(serial)) && (number === undefined || number < crlNumber)) published.delete(serial);
    if (isHold(remembered.get(serial))) remembered.delete(serial);
  }
  for (const { text } of damaged)
    for (const [serial, revocation] of revocationsIn(text, timeOf(now))) remembered.set(serial, revocation);
  return { published, remembered };
}

function isHold(revocation: Revocation | undefined): boolean {
  return revocation?.reason === "certificateHold" || revocation?.reason === "removeFromCRL";
}

/** An R or a second date, what is left of the dates, and a serial. Anywhere in the line, since rows get glued together. */
const REVOKED_ROW = /(?:^\s*R\s+\S+|R\t\d+Z|^\s*\S*\s+\d+Z(?=\s+\d+Z))\s+(?:(\S*[Z,]\S*)\s+)?(-?[0-9A-F]+)(?=\s+\S)/gi;

function revocationsIn(text: string, now: Time): [bigint, Revocation][] {
  return [...text.matchAll(REVOKED_ROW)].map(([, field = "", serial = ""]) => {
    const readings = [field, field.replace(/,.*/, "")].map((guess) => unlessMalformed(() => parseRevocation(guess)));
    return [plainHexToNumber(serial), readings.find((reading) => reading !== undefined) ?? { at: now }];
  });
}
