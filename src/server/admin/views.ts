// Certificates as the API shows them.

import { type Finding, lint } from "../../authority/lint/lint.js";
import { lookUp } from "../../authority/status.js";
import { unlessUnreadable } from "../../base/errors.js";
import { hexToNumber } from "../../base/hex.js";
import { decodeBytes } from "../../base/text.js";
import { type Chain, pathOf } from "../../ca/issuers/issuer.js";
import { describeEntry, type Listed, recordOf } from "../../ca/listing.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { digestOf } from "../../keys/signature.js";
import { type CertificateFields, certificatePem } from "../../pki/certificate.js";
import { extensionsText } from "../../text/extensions/list.js";
import { fingerprintOf, summarizeCertificate } from "../../text/summary.js";
import { Refusal } from "./refusal.js";
import type { CertificateRecord, Contents, Detail, Issuer } from "./schemas.js";

export function recordView(listed: Listed): CertificateRecord {
  const { commonName = null, names, notAfter, revokedAt, reason = null, ...rest } = recordOf(listed);
  return {
    ...rest,
    commonName,
    names: [...names],
    notAfter: notAfter.toISOString(),
    revokedAt: revokedAt?.toISOString() ?? null,
    reason,
  };
}

function summaryView(certificate: CertificateFields): Omit<Issuer, "fingerprint"> {
  const { serial: _, commonName = null, notBefore, notAfter, ...rest } = summarizeCertificate(certificate);
  return { ...rest, commonName, notBefore: notBefore.toISOString(), notAfter: notAfter.toISOString() };
}

export function issuersView(chain: Chain): Issuer[] {
  return pathOf(chain).map((issuer) => ({ ...summaryView(issuer), fingerprint: fingerprintOf(issuer) }));
}

export function contentsView(
  { section }: OpenCa,
  certificate: CertificateFields,
  findings: readonly Finding[],
): Contents {
  const { objects } = section.config;
  const extensions = certificate.extensions.map((extension) => {
    const [, ...lines] = extensionsText([extension], 0, { objects }).trimEnd().split("\n");
    const text = decodeBytes(Buffer.from(lines.map((line) => line.replace(/^ {4}/, "")).join("\n"), "latin1"));
    return { name: objects.longName(extension.oid).replace(/^X509v3 /, ""), critical: extension.critical, text };
  });
  return { ...summaryView(certificate), extensions, findings: [...findings] };
}

export async function findListed({ authority: { ledger, now } }: OpenCa, serialText: string): Promise<Listed> {
  const serial = hexToNumber(serialText);
  const entry = serial === undefined ? undefined : await lookUp(ledger, serial);
  if (entry === undefined) throw new Refusal(404, "NOT_FOUND", "this CA has no certificate with that serial");
  return ledger.read((view) => describeEntry(view, entry, now()));
}

export function detailView(ca: OpenCa, listed: Listed): Detail {
  const { certificate } = listed;
  const chain = (certificate && ca.issuers.issuerOf(certificate)) ?? ca.issuers.current;
  const known = { ...recordView(listed), issuers: issuersView(chain) };
  if (certificate === undefined) return { ...known, pem: null, chainPem: null, fingerprint: null, contents: null };
  const findings = () =>
    lint({ certificate, issuers: pathOf(chain), digest: digestOf(certificate.signatureAlgorithm) });
  return {
    ...known,
    pem: certificatePem(certificate),
    chainPem: ca.chainPem(certificate),
    fingerprint: fingerprintOf(certificate),
    contents: unlessUnreadable(() => contentsView(ca, certificate, findings())) ?? null,
  };
}
