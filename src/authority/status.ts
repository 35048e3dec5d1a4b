// Changes to the status of issued certificates: revocation, release from hold, registration and expiry.
import { CertwrightError } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import type { ObjectNames } from "../der/objects.js";
import { dateOf, timeOf } from "../der/time.js";
import type { AuditEvent } from "../ledger/audit-chain.js";
import { type Ledger, type LedgerEntry, type LedgerView, type RevocationCause, subjectKey } from "../ledger/ledger.js";
import { readableSubject } from "../ledger/search.js";
import { type Certificate, certificatePem, decodeCertificate } from "../pki/certificate.js";
import { sameName } from "../pki/name.js";
import { isSignedBy } from "../pki/signed.js";
import { formatSlashName } from "../pki/slash-name.js";
import { formatTime } from "../text/time.js";
import { auditEvent } from "./audit.js";
import { type Authority, type CertifiedAuthority, subjectsAreUnique } from "./authority.js";
import { entryOf, hasExpired, makeRoomForSubjects } from "./entries.js";

/** A serial that the ledger has, or a certificate of this CA's, which the ledger may lack. */
export type Target = bigint | Certificate;

export interface StatusChange {
  readonly entry: LedgerEntry;
  /** The ledger had no row for the certificate. */
  readonly added: boolean;
}

export function revoke(
  authority: CertifiedAuthority,
  target: Target,
  cause: RevocationCause,
  objects?: ObjectNames,
): Promise<StatusChange> {
  return authority.ledger.transact(async (transaction) => {
    const { entry: present, added } = await locate(authority, transaction, target, objects);
    const earlier = present.revocation;
    if (earlier !== undefined && !(isOnHold(present) && isPermanent(cause))) {
      const when = `${formatTime(earlier.at)}${earlier.reason ? `, ${earlier.reason}` : ""}`;
      throw new CertwrightError("CONFLICT", `already revoked, serial number ${numberToHex(present.serial)} (${when})`, {
        hint: isOnHold(present) ? "give another reason to make the hold permanent" : undefined,
      });
    }
    // A hold that becomes permanent keeps its date: the certificate has not been good since.
    const revocation = { ...cause, at: earlier?.at ?? timeOf(authority.now()) };
    const entry: LedgerEntry = { ...present, status: "revoked", revocation };
    const uniqueSubject = (await transaction.uniqueSubject()) ?? authority.uniqueSubject ?? true;
    const events = [eventAbout(authority, "revoke", entry)];
    await transaction.write({ uniqueSubject, events, ...(added ? { added: [{ entry }] } : { updated: [entry] }) });
    return { entry, added };
  });
}

/** OpenSSL lets `removeFromCRL` into the index as a reason. Such a row is no more final than a hold. */
export function isOnHold({ revocation }: LedgerEntry): boolean {
  return revocation !== undefined && revocation.reason !== undefined && !isPermanent(revocation);
}

function isPermanent({ reason }: RevocationCause): boolean {
  return reason !== undefined && reason !== "certificateHold" && reason !== "removeFromCRL";
}

/** Makes a certificate that is on hold good again. No other revocation can be taken back (RFC 5280 §3.3). */
export function release(authority: CertifiedAuthority, target: Target): Promise<LedgerEntry> {
  return authority.ledger.transact(async (transaction) => {
    const { entry: held } = await locate(authority, transaction, target);
    if (!isOnHold(held)) {
      const state = held.status === "revoked" ? "revoked for good" : "not revoked";
      throw new CertwrightError("CONFLICT", `serial ${numberToHex(held.serial)} is not on hold: it is ${state}`);
    }
    const now = authority.now();
    const entry: LedgerEntry = { ...held, status: hasExpired(held, now) ? "expired" : "valid", revocation: undefined };
    const displaced = await displacedBy(authority, transaction, entry);
    const crlNumber = (await transaction.counter("crlNumber")) ?? 0n;
    await transaction.write({
      updated: [...displaced, entry],
      released: [{ serial: entry.serial, at: timeOf(now), crlNumber }],
      events: [eventAbout(authority, "release", entry)],
    });
    return entry;
  });
}

/** Adds a row for a certificate that this CA signed outside the ledger. */
export function register(
  authority: CertifiedAuthority,
  certificate: Certificate,
  objects?: ObjectNames,
): Promise<LedgerEntry> {
  return authority.ledger.transact(async (transaction) => {
    const { entry, added } = await locate(authority, transaction, certificate, objects);
    if (!added) throw new CertwrightError("CONFLICT", `already present, serial number ${numberToHex(entry.serial)}`);
    const updated = await displacedBy(authority, transaction, entry);
    const archive = (await transaction.archived(entry.serial)) ? undefined : Buffer.from(certificatePem(certificate));
    const uniqueSubject = (await transaction.uniqueSubject()) ?? authority.uniqueSubject ?? true;
    await transaction.write({
      updated,
      added: [{ entry, archive }],
      uniqueSubject,
      events: [eventAbout(authority, "register", entry)],
    });
    return entry;
  });
}

/** Marks the valid entries whose time is up, and returns them. */
export function markExpired({ ledger, now }: Authority): Promise<LedgerEntry[]> {
  return ledger.transact(async (transaction) => {
    const moment = now();
    const updated: LedgerEntry[] = [];
    for await (const batch of transaction.entries("valid")) {
      for (const entry of batch) if (hasExpired(entry, moment)) updated.push({ ...entry, status: "expired" });
    }
    await transaction.write({ updated });
    return updated;
  });
}

/** Renewal copies a certificate's names and uses, so it has to be one that this CA made and still stands by. */
export async function assertRenewable(
  { certificate: ca, ledger }: CertifiedAuthority,
  certificate: Certificate,
): Promise<void> {
  const [entry, archived] = await ledger.read(
    async (view) => [await entryWithSerial(view, certificate.serial), await view.archived(certificate.serial)] as const,
  );
  assertOurs(ca, certificate, archived !== undefined && decodeCertificate(archived).der.equals(certificate.der));
  if (entry?.status !== "revoked") return;
  throw new CertwrightError("CONFLICT", `serial ${numberToHex(certificate.serial)} is revoked, so it is not renewed`, {
    hint: "issue a new certificate",
  });
}

export function lookUp(ledger: Ledger, serial: bigint): Promise<LedgerEntry | undefined> {
  return ledger.read((view) => entryWithSerial(view, serial));
}

export function unknownSerial(ledger: Ledger, serial: bigint): CertwrightError {
  return new CertwrightError("NOT_FOUND", `serial ${numberToHex(serial)} is not present in ${ledger.name}`);
}

function eventAbout(authority: Authority, action: AuditEvent["action"], entry: LedgerEntry): AuditEvent {
  const reason = entry.revocation ? `${entry.revocation.reason ?? "unspecified"}; ` : "";
  return auditEvent(authority, action, numberToHex(entry.serial), reason + readableSubject(entry));
}

/** Where a damaged index has a serial twice, the revoked row is the one to believe. */
async function entryWithSerial(view: LedgerView, serial: bigint): Promise<LedgerEntry | undefined> {
  const entries = await view.find({ serials: [serial] });
  return entries.find(({ status }) => status === "revoked") ?? entries[0];
}

async function displacedBy(authority: Authority, view: LedgerView, entry: LedgerEntry): Promise<LedgerEntry[]> {
  if (entry.status !== "valid" || !(await subjectsAreUnique(authority, view))) return [];
  return makeRoomForSubjects(authority, [entry], await view.find({ validSubjects: [entry.subject] }));
}

async function locate(
  authority: CertifiedAuthority,
  view: LedgerView,
  target: Target,
  objects?: ObjectNames,
): Promise<StatusChange> {
  if (typeof target === "bigint") {
    const entry = await entryWithSerial(view, target);
    if (entry === undefined) throw unknownSerial(authority.ledger, target);
    return { entry, added: false };
  }
  const implied = entryOf(target, objects);
  const entry = await entryWithSerial(view, target.serial);
  const sameEnd = entry !== undefined && dateOf(entry.expires).getTime() === dateOf(implied.expires).getTime();
  const sameSubject = entry !== undefined && subjectKey(entry.subject) === subjectKey(implied.subject);
  // A row that agrees in full vouches for a certificate from before the CA changed its key.
  assertOurs(authority.certificate, target, sameEnd && sameSubject);
  if (entry !== undefined && !sameEnd && !sameSubject) {
    authority.warn(
      `the ledger lists serial ${numberToHex(entry.serial)} for ${entry.subject}; a CRL goes by serial alone`,
    );
  }
  return { entry: entry ?? implied, added: entry === undefined };
}

function assertOurs(ca: Certificate, certificate: Certificate, listed: boolean): void {
  const named = sameName(certificate.issuer, ca.subject);
  if (named && certificate.serial >= 0n && (listed || isSignedBy(certificate, ca.publicKey))) return;
  const why = !named
    ? `its issuer is ${formatSlashName(certificate.issuer)}, and this CA is ${formatSlashName(ca.subject)}`
    : certificate.serial < 0n
      ? "its serial is negative, which the ledger cannot hold"
      : "its issuer has this CA's name, but another key signed it";
  throw new CertwrightError("NOT_FOUND", `the certificate is not one of this CA's: ${why}`);
}
