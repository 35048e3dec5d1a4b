// RFC 9773.
import { lookUp } from "../../authority/status.js";
import { bytesToNumber, numberToHex } from "../../base/hex.js";
import { addSeconds, dateOf } from "../../der/time.js";
import { type Certificate, decodeIssuedCertificate } from "../../pki/certificate.js";
import { traitsOf } from "../../pki/validation/traits.js";
import { renewalTime } from "../own-certificate.js";
import type { Acme, Answer } from "./context.js";
import { notFound, Problem } from "./problem.js";

/** §4.1: the issuer's key identifier, a dot, and the serial. Gives the serial in hexadecimal. */
export function serialInRenewalId({ ca }: Acme, id: string): string {
  const [, keyId, serial] = /^([\w-]+)\.([\w-]+)$/.exec(id) ?? [];
  if (keyId === undefined || serial === undefined)
    throw new Problem("malformed", "a certificate's id is two base64url values with a dot between");
  const wanted = Buffer.from(keyId, "base64url");
  if (ca.issuers.all.every(({ certificate }) => traitsOf(certificate).subjectKeyId?.equals(wanted) === false))
    throw notFound("certificate");
  return numberToHex(bytesToNumber(Buffer.from(serial, "base64url")));
}

export async function archivedCertificate({ ca }: Acme, serial: bigint): Promise<Certificate> {
  const archived = await ca.authority.ledger.read((view) => view.archived(serial));
  if (archived === undefined) throw notFound("certificate");
  return decodeIssuedCertificate(archived);
}

export async function renewalInfo(acme: Acme, id: string): Promise<Answer> {
  const { ledger, now } = acme.ca.authority;
  const certificate = await archivedCertificate(acme, BigInt(`0x${serialInRenewalId(acme, id)}`));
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
  return { body: { suggestedWindow: { start, end } }, headers: { "retry-after": "21600" } };
}
