// RFC 9773.
import { lookUp } from "../../authority/status.js";
import { bytesToNumber } from "../../base/hex.js";
import { daysOf } from "../../ca/lifetimes.js";
import { addSeconds, dateOf, SECONDS_PER_DAY } from "../../der/time.js";
import { type Certificate, decodeIssuedCertificate } from "../../pki/certificate.js";
import { traitsOf } from "../../pki/validation/traits.js";
import { renewalTime } from "../own-certificate.js";
import type { Acme, Answer } from "./context.js";
import { notFound, Problem } from "./problem.js";

const RETRY_SECONDS = { least: 60, most: 6 * 3600 } as const;

/** §4.1: the issuer's key identifier, a dot, and the serial. */
export function parseRenewalId({ ca }: Acme, id: string): { keyId: Buffer; serial: bigint; isOurs: boolean } {
  const [, first, second] = /^([\w-]{2,})={0,2}\.([\w-]{2,})={0,2}$/.exec(id) ?? [];
  if (first === undefined || second === undefined)
    throw new Problem("malformed", "a certificate's id, as in 'replaces', is two base64url values with a dot between");
  const keyId = Buffer.from(first, "base64url");
  const isOurs = ca.issuers.all.some(({ certificate }) => traitsOf(certificate).subjectKeyId?.equals(keyId) !== false);
  return { keyId, serial: bytesToNumber(Buffer.from(second, "base64url")), isOurs };
}

export async function archivedCertificate({ ca }: Acme, serial: bigint): Promise<Certificate> {
  const archived = await ca.authority.ledger.read((view) => view.archived(serial));
  if (archived === undefined) throw notFound("certificate");
  return decodeIssuedCertificate(archived);
}

export async function renewalInfo(acme: Acme, id: string): Promise<Answer> {
  const { ledger, now } = acme.ca.authority;
  const { serial, isOurs } = parseRenewalId(acme, id);
  if (!isOurs) throw notFound("certificate");
  const certificate = await archivedCertificate(acme, serial);
  const issuer = acme.ca.issuers.issuerOf(certificate);
  const isRevoked =
    (await lookUp(ledger, certificate.serial))?.status === "revoked" ||
    (await ledger.read((view) => acme.ca.crls.publishedRevocation(view, certificate.serial))) !== undefined ||
    (issuer !== undefined && acme.crls.isRevoked(issuer));
  // A window in the past tells the client to renew at once.
  const start = isRevoked ? addSeconds(now(), -3600) : renewalTime(certificate);
  const end = isRevoked
    ? addSeconds(start, 1800)
    : new Date((start.getTime() + dateOf(certificate.notAfter).getTime()) / 2);
  // Twice within the window, which is a sixth of the lifetime, so that a short-lived certificate's is not slept through.
  const seconds = Math.round((daysOf(certificate) * SECONDS_PER_DAY) / 12);
  const retryAfter = Math.min(Math.max(seconds, RETRY_SECONDS.least), RETRY_SECONDS.most);
  return { body: { suggestedWindow: { start, end } }, headers: { "retry-after": `${retryAfter}` } };
}
