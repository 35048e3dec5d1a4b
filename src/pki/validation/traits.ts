// What validation needs from a certificate's extensions, decoded once.
import { unlessMalformed } from "../../base/errors.js";
import type { Oid } from "../../der/oid.js";
import type { DerReader } from "../../der/reader.js";
import type { Certificate, CertificateFields } from "../certificate.js";
import { ExtensionId, extensionValue } from "../extension.js";
import {
  type AuthorityKeyIdentifier,
  type BasicConstraints,
  type DistributionPoint,
  type KeyUsage,
  type NameConstraints,
  readAuthorityKeyIdentifier,
  readBasicConstraints,
  readDistributionPoints,
  readExtendedKeyUsage,
  readKeyUsage,
  readNameConstraints,
  readSubjectKeyIdentifier,
} from "../extension-values.js";
import { type GeneralName, readGeneralNames } from "../general-name.js";
import { canonicalName, type Name, sameName } from "../name.js";

export interface Traits {
  readonly basicConstraints: BasicConstraints | undefined;
  readonly keyUsage: readonly KeyUsage[] | undefined;
  readonly purposes: readonly Oid[] | undefined;
  /** The numbers of the bits that are set in nsCertType. */
  readonly netscapeTypes: readonly number[] | undefined;
  readonly subjectKeyId: Buffer | undefined;
  readonly authorityKeyId: AuthorityKeyIdentifier | undefined;
  readonly names: readonly GeneralName[] | undefined;
  readonly nameConstraints: NameConstraints | undefined;
  readonly distributionPoints: readonly DistributionPoint[] | undefined;
  /** One of these is malformed or there twice, so nothing about the certificate can be relied on. */
  readonly invalid: boolean;
  readonly selfIssued: boolean;
}

const known = new WeakMap<CertificateFields, Traits>();

export function traitsOf(certificate: CertificateFields): Traits {
  const traits = known.get(certificate) ?? readTraits(certificate);
  known.set(certificate, traits);
  return traits;
}

function readTraits({ extensions, subject, issuer }: CertificateFields): Traits {
  let invalid = false;
  const decoded = <T>(oid: Oid, read: (reader: DerReader) => T): T | undefined => {
    const count = extensions.filter((extension) => extension.oid === oid).length;
    const value = count === 1 ? unlessMalformed(() => extensionValue(extensions, oid, read)) : undefined;
    invalid ||= count > 0 && value === undefined;
    return value;
  };
  const values = {
    basicConstraints: decoded(ExtensionId.basicConstraints, readBasicConstraints),
    keyUsage: decoded(ExtensionId.keyUsage, readKeyUsage),
    purposes: decoded(ExtensionId.extendedKeyUsage, readExtendedKeyUsage),
    netscapeTypes: decoded(ExtensionId.netscapeCertType, (reader) => reader.namedBits()),
    subjectKeyId: decoded(ExtensionId.subjectKeyIdentifier, readSubjectKeyIdentifier),
    authorityKeyId: decoded(ExtensionId.authorityKeyIdentifier, readAuthorityKeyIdentifier),
    names: decoded(ExtensionId.subjectAltName, readGeneralNames),
    nameConstraints: decoded(ExtensionId.nameConstraints, readNameConstraints),
    distributionPoints: decoded(ExtensionId.crlDistributionPoints, readDistributionPoints),
  };
  // RFC 5280 §4.2.1.3, §4.2.1.9 and §4.2.1.13.
  invalid ||= values.keyUsage?.length === 0 || (values.basicConstraints?.pathLength ?? 0n) < 0n;
  invalid ||= values.distributionPoints?.some(({ name, crlIssuer }) => !name && !crlIssuer?.length) ?? false;
  return { ...values, invalid, selfIssued: sameName(subject, issuer) };
}

/** An absent keyUsage allows everything. */
export function allowsUsage(certificate: CertificateFields, ...anyOf: readonly KeyUsage[]): boolean {
  return traitsOf(certificate).keyUsage?.some((usage) => anyOf.includes(usage)) ?? true;
}

/** Whether nothing in an authorityKeyIdentifier speaks against `issuer`. */
export function isIdentifiedBy(issuer: Certificate, identifier: AuthorityKeyIdentifier | undefined): boolean {
  const { keyId, serial, issuer: names } = identifier ?? {};
  const own = traitsOf(issuer).subjectKeyId;
  const name = names?.find((candidate) => candidate.kind === "directory")?.name;
  if (keyId && own && !keyId.equals(own)) return false;
  return (serial === undefined || serial === issuer.serial) && (name === undefined || sameName(name, issuer.issuer));
}

const nameKeys = new WeakMap<Name, string>();

/** The same for names that are equal, for use in a map. */
export function nameKey(name: Name): string {
  const key = nameKeys.get(name) ?? canonicalName(name).toString("latin1");
  nameKeys.set(name, key);
  return key;
}
