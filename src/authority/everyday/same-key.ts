// A renewal keeps its key, so a stolen key may be in several certificates.
import { unlessMalformed } from "../../base/errors.js";
import { numberToHex } from "../../base/hex.js";
import { type PublicKey, sameKey } from "../../keys/public-key.js";
import { type LedgerEntry, type LedgerView, subjectKey } from "../../ledger/ledger.js";
import { decodeCertificate } from "../../pki/certificate.js";

/** Without the serial that an unattended issue adds to keep subjects apart. */
export function holderOf({ subject, serial }: LedgerEntry): string {
  return subjectKey(subject).replace(`/serialNumber=${numberToHex(serial)}`, "");
}

export async function archivedKey(view: LedgerView, serial: bigint): Promise<PublicKey | undefined> {
  const archived = await view.archived(serial);
  return archived && unlessMalformed(() => decodeCertificate(archived).publicKey);
}

/** The entries for the same subject and key. Looking under other subjects too would mean reading the whole archive. */
export async function entriesWithKey(
  view: LedgerView,
  like: LedgerEntry,
  key: PublicKey,
  status?: "revoked",
): Promise<LedgerEntry[]> {
  const holder = holderOf(like);
  const found: LedgerEntry[] = [];
  for await (const batch of view.entries(status)) {
    for (const entry of batch) {
      const other =
        entry.subject.startsWith(holder) && holderOf(entry) === holder && (await archivedKey(view, entry.serial));
      if (other && sameKey(other, key)) found.push(entry);
    }
  }
  return found;
}
