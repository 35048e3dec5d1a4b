// Certificates, requests, CRLs and keys as plain data, for people, for JSON and for the library.
import { hash } from "node:crypto";
import { unlessMalformed } from "../base/errors.js";
import { colonHex, numberToHex } from "../base/hex.js";
import { standardNames } from "../der/objects.js";
import { readDer } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import { dateOf } from "../der/time.js";
import { NIST_NAMES } from "../keys/curves.js";
import { modulusBits, type PublicKey } from "../keys/public-key.js";
import type { Certificate, CertificateFields } from "../pki/certificate.js";
import type { Crl } from "../pki/crl.js";
import { ExtensionId, extensionValue } from "../pki/extension.js";
import { commonNameOf, type Name } from "../pki/name.js";
import { type CertificateRequest, requestedExtensions } from "../pki/request.js";
import { REASON_CODES, REASONS, type RevocationReason } from "../pki/revocation.js";
import { decodeString } from "../pki/strings.js";
import { alternativeNames, typedName } from "../pki/typed-names.js";
import { traitsOf } from "../pki/validation/traits.js";

/** The slash form with its text as it is, and not in escaped bytes. */
export function readableName({ rdns }: Name): string {
  const escaped = (text: string): string => text.replace(/[/+\\]/g, "\\$&");
  const parts = rdns.map((rdn) =>
    rdn.map(
      ({ oid, value }) =>
        `${standardNames.shortName(oid)}=${escaped(decodeString(value) ?? `#${value.bytes.toString("hex")}`)}`,
    ),
  );
  return parts.map((rdn) => `/${rdn.join("+")}`).join("");
}

export function keyDescription(key: PublicKey): string {
  const { oid, parameters } = key.algorithm;
  if (key.type === "ec") {
    const curve =
      parameters?.[0] === Tag.oid
        ? standardNames.shortName(readDer(parameters, (reader) => reader.oid()))
        : "on an unnamed curve";
    return `EC ${NIST_NAMES[curve] ?? curve}`;
  }
  const bits = unlessMalformed(() => modulusBits(key));
  return bits ? `${key.type?.toUpperCase()} ${bits}` : standardNames.longName(oid).replace("ED", "Ed");
}

export function fingerprintOf({ der }: Certificate): string {
  return colonHex(hash("sha256", der, "buffer"));
}

export interface CertificateSummary {
  readonly serial: string;
  readonly subject: string;
  readonly commonName: string | undefined;
  readonly names: string[];
  readonly issuer: string;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly isCa: boolean;
  readonly purposes: string[];
  readonly keyType: string;
}

export function summarizeCertificate(certificate: CertificateFields): CertificateSummary {
  const { basicConstraints, purposes = [], names = [] } = traitsOf(certificate);
  return {
    serial: numberToHex(certificate.serial),
    subject: readableName(certificate.subject),
    commonName: commonNameOf(certificate.subject),
    names: names.map(typedName),
    issuer: readableName(certificate.issuer),
    notBefore: dateOf(certificate.notBefore),
    notAfter: dateOf(certificate.notAfter),
    isCa: basicConstraints?.ca === true,
    purposes: purposes.map((oid) => standardNames.shortName(oid)),
    keyType: keyDescription(certificate.publicKey),
  };
}

export function summarizeRequest(
  request: CertificateRequest,
): Pick<CertificateSummary, "subject" | "commonName" | "names" | "keyType"> {
  return {
    subject: readableName(request.subject),
    commonName: commonNameOf(request.subject),
    names: alternativeNames(requestedExtensions(request)).map(typedName),
    keyType: keyDescription(request.publicKey),
  };
}

export interface CrlSummary {
  readonly issuer: string;
  readonly number: string | undefined;
  readonly isDelta: boolean;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
}

export function summarizeCrl({ issuer, extensions, thisUpdate, nextUpdate }: Crl): CrlSummary {
  const number = extensionValue(extensions, ExtensionId.crlNumber, (reader) => reader.integer());
  return {
    issuer: readableName(issuer),
    number: number === undefined ? undefined : numberToHex(number),
    isDelta: extensions.some(({ oid }) => oid === ExtensionId.deltaCrlIndicator),
    thisUpdate: dateOf(thisUpdate),
    nextUpdate: nextUpdate && dateOf(nextUpdate),
  };
}

export function* revokedIn(
  crl: Crl,
): Generator<{ serial: string; revokedAt: Date; reason: RevocationReason | undefined }> {
  for (const { serial, revokedAt, extensions } of crl.entries()) {
    const code = extensionValue(extensions, ExtensionId.reasonCode, (reader) => reader.smallInteger(Tag.enumerated));
    yield {
      serial: numberToHex(serial),
      revokedAt: dateOf(revokedAt),
      reason: REASONS.find((name) => REASON_CODES[name] === code),
    };
  }
}
