// Certificates and requests for a CA's own keys. They take the same way out as any other.
import type { CertifiedAuthority } from "../../authority/authority.js";
import { type CertificatePlan, type Draft, draftCertificate, randomSerial } from "../../authority/draft.js";
import { issue } from "../../authority/issue.js";
import { assertNoErrors, describeFinding } from "../../authority/lint/lint.js";
import type { Warn } from "../../base/errors.js";
import type { CaSection } from "../../config/ca-section.js";
import { addingProfile } from "../../config/extensions/profile.js";
import type { Oid } from "../../der/oid.js";
import * as der from "../../der/writer.js";
import type { PublicKey } from "../../keys/public-key.js";
import type { Signer } from "../../keys/signer.js";
import type { Certificate } from "../../pki/certificate.js";
import { type Extension, ExtensionId } from "../../pki/extension.js";
import { encodeBasicConstraints, KEY_USAGES, type KeyUsage } from "../../pki/extension-values.js";
import type { Name } from "../../pki/name.js";
import { type CertificateRequest, extensionRequest, signRequest } from "../../pki/request.js";
import { traitsOf } from "../../pki/validation/traits.js";
import { lifetimeUnder, validityFor } from "../lifetimes.js";
import { LOCATIONS } from "../profiles/locations.js";
import { soundScheme } from "../sound-scheme.js";
import type { Chain } from "./issuer.js";

export interface CaOrder {
  readonly subject: Name;
  readonly publicKey: PublicKey;
  readonly days: number;
  readonly extensions: readonly Extension[];
  readonly serial?: bigint | undefined;
}

/** These tell of the signing or of the signer, and are made anew. */
const ABOUT_THE_SIGNER: readonly Oid[] = [
  ...LOCATIONS,
  ExtensionId.authorityKeyIdentifier,
  ExtensionId.issuerAltName,
  ExtensionId.signedTimestamps,
  ExtensionId.basicConstraints,
  ExtensionId.keyUsage,
];

/** What a CA may do and is limited to, for its next certificate. One that could not sign CRLs can then. */
export function powersOf(ca: Certificate, { keepsKey }: { keepsKey: boolean }): Extension[] {
  const { basicConstraints, keyUsage = ["digitalSignature"] } = traitsOf(ca);
  const usages = new Set<KeyUsage>([...keyUsage, "keyCertSign", "cRLSign"]);
  // What has been issued names the key by its identifier, which need not be the usual hash.
  const isKept = ({ oid }: Extension): boolean =>
    !ABOUT_THE_SIGNER.includes(oid) && (keepsKey || oid !== ExtensionId.subjectKeyIdentifier);
  return [
    {
      oid: ExtensionId.basicConstraints,
      critical: true,
      value: encodeBasicConstraints({ ...basicConstraints, ca: true }),
    },
    {
      oid: ExtensionId.keyUsage,
      critical: true,
      value: der.namedBits([...usages].map((usage) => KEY_USAGES.indexOf(usage))),
    },
    ...ca.extensions.filter(isKept),
  ];
}

function linted(order: CaOrder, plan: Pick<CertificatePlan, "issuer" | "validity">, warn: Warn): Draft {
  const { subject, publicKey, extensions, serial = randomSerial() } = order;
  const profiles = [addingProfile(() => extensions)];
  const draft = draftCertificate({ ...plan, serial, subject, publicKey, profiles, requested: [], copy: "none" }, warn);
  assertNoErrors(draft.findings);
  for (const finding of draft.findings) warn(describeFinding(finding));
  return draft;
}

export function draftRoot(section: CaSection, signer: Signer, order: CaOrder, now: Date, warn: Warn): Draft {
  const issuer = { certificate: undefined, signer, scheme: soundScheme(section, signer) };
  return linted(order, { issuer, validity: validityFor(order.days, now) }, warn);
}

/** Signed by the CA at the foot of `chain`, and recorded in its ledger. */
export async function certifyCa(
  section: CaSection,
  authority: CertifiedAuthority,
  chain: Chain,
  order: CaOrder,
): Promise<Certificate> {
  const { certificate, signer, now, warn } = authority;
  const { validity, remark } = lifetimeUnder(chain, order.days, now(), warn);
  const issuer = { certificate, above: chain.above, signer, scheme: soundScheme(section, signer) };
  const recording = {
    serials: "random",
    objects: section.config.objects,
    supersedes: true,
    audit: [{ remark }],
  } as const;
  const [issued] = await issue(authority, [linted(order, { issuer, validity }, warn)], recording);
  return issued?.certificate as Certificate;
}

export function requestFor(
  section: CaSection,
  signer: Signer,
  subject: Name,
  extensions: readonly Extension[],
): Promise<CertificateRequest> {
  const fields = { version: 1, subject, publicKey: signer.publicKey, attributes: extensionRequest(extensions) };
  return signRequest(fields, signer, soundScheme(section, signer));
}
