// What certificates mean for the ledger's rows.
import { CertwrightError } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import type { ObjectNames } from "../der/objects.js";
import { dateOf } from "../der/time.js";
import { type LedgerEntry, subjectKey } from "../ledger/ledger.js";
import type { CertificateFields } from "../pki/certificate.js";
import { formatSlashName } from "../pki/slash-name.js";
import { formatTime } from "../text/time.js";
import type { Authority } from "./authority.js";

export function entryOf({ serial, subject, notAfter }: CertificateFields, objects?: ObjectNames): LedgerEntry {
  // OpenSSL puts the serial in place of an empty subject, to keep such rows apart.
  const name = formatSlashName(subject, objects) || numberToHex(serial);
  return { serial, status: "valid", expires: notAfter, file: "unknown", subject: name };
}

export function hasExpired({ expires }: LedgerEntry, now: Date): boolean {
  return dateOf(expires) < now;
}

/**
 * Holds `unique_subject` for entries that are about to be valid. A rival that has expired, or that is superseded,
 * does not stand in the way, but has to be marked as expired or OpenSSL would refuse the index. Returns those entries, marked.
 */
export function makeRoomForSubjects(
  authority: Authority,
  arriving: readonly LedgerEntry[],
  rivals: readonly LedgerEntry[],
  supersedes = false,
): LedgerEntry[] {
  const subjects = new Set<string>();
  for (const { subject } of arriving) {
    if (subjects.has(subjectKey(subject))) throw duplicate(authority, `two of the requests are for ${subject}`);
    subjects.add(subjectKey(subject));
  }
  const now = authority.now();
  const current = rivals.find((rival) => !supersedes && !hasExpired(rival, now));
  if (current === undefined) return rivals.map((rival) => ({ ...rival, status: "expired" }));
  const which = `serial ${numberToHex(current.serial)}, valid until ${formatTime(current.expires)}`;
  throw duplicate(authority, `there is already a certificate for ${current.subject} (${which})`);
}

function duplicate({ ledger }: Authority, message: string): CertwrightError {
  const hint = `renew or revoke the other one, or set unique_subject = no in ${ledger.placeOf("uniqueSubject")}`;
  return new CertwrightError("DUPLICATE_SUBJECT", message, { hint });
}
