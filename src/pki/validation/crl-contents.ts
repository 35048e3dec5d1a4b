// What validation needs from a CRL, decoded once, and which certificates it speaks for.
import { malformed, unlessMalformed } from "../../base/errors.js";
import { Tag } from "../../der/tags.js";
import type { Certificate } from "../certificate.js";
import type { Crl } from "../crl.js";
import { ExtensionId, extensionValue } from "../extension.js";
import {
  type AuthorityKeyIdentifier,
  type DistributionPoint,
  type DistributionPointName,
  type IssuingDistributionPoint,
  readAuthorityKeyIdentifier,
  readIssuingDistributionPoint,
} from "../extension-values.js";
import { encodeGeneralName, type GeneralName, readGeneralNames } from "../general-name.js";
import { type Name, nameOf } from "../name.js";
import { REASON_CODES } from "../revocation.js";
import { nameKey, traitsOf } from "./traits.js";

export interface Contents {
  readonly crl: Crl;
  readonly number: bigint | undefined;
  /** Set in a delta CRL. */
  readonly baseNumber: bigint | undefined;
  readonly scope: IssuingDistributionPoint | undefined;
  readonly authorityKeyId: AuthorityKeyIdentifier | undefined;
  readonly unhandledCritical: boolean;
  /** By the certificate's issuer and serial: true if it is revoked, and false for `removeFromCRL`. */
  readonly listed: ReadonlyMap<string, ReadonlyMap<bigint, boolean>>;
  /** The keys that it has been found to be signed with. A server asks for every connection. */
  readonly signers: Set<string>;
}

const HANDLED: readonly string[] = [
  ExtensionId.issuingDistributionPoint,
  ExtensionId.authorityKeyIdentifier,
  ExtensionId.deltaCrlIndicator,
];
const decoded = new WeakMap<Crl, Contents | undefined>();

/** Undefined for a CRL with a malformed part, which cannot vouch for anything. */
export function contentsOf(crl: Crl): Contents | undefined {
  if (!decoded.has(crl))
    decoded.set(
      crl,
      unlessMalformed(() => readContents(crl)),
    );
  return decoded.get(crl);
}

function readContents(crl: Crl): Contents {
  const { extensions } = crl;
  const scope = extensionValue(extensions, ExtensionId.issuingDistributionPoint, readIssuingDistributionPoint);
  let unhandledCritical = extensions.some(({ critical, oid }) => critical && !HANDLED.includes(oid));
  const listed = new Map<string, Map<bigint, boolean>>();
  let issuer = nameKey(crl.issuer);
  for (const entry of crl.entries()) {
    // RFC 5280 §5.3.3: in an indirect CRL, an entry that names no issuer has that of the entry before.
    const names = scope?.indirect && extensionValue(entry.extensions, ExtensionId.certificateIssuer, readGeneralNames);
    if (names) issuer = nameKey(soleDirectoryName(names));
    const reason = extensionValue(entry.extensions, ExtensionId.reasonCode, (reader) =>
      reader.smallInteger(Tag.enumerated),
    );
    const serials = listed.get(issuer) ?? new Map<bigint, boolean>();
    serials.set(entry.serial, serials.get(entry.serial) === true || reason !== REASON_CODES.removeFromCRL);
    listed.set(issuer, serials);
    unhandledCritical ||= entry.extensions.some(
      ({ critical, oid }) => critical && !(names && oid === ExtensionId.certificateIssuer),
    );
  }
  return {
    crl,
    number: extensionValue(extensions, ExtensionId.crlNumber, (reader) => reader.integer()),
    baseNumber: extensionValue(extensions, ExtensionId.deltaCrlIndicator, (reader) => reader.integer()),
    scope,
    authorityKeyId: extensionValue(extensions, ExtensionId.authorityKeyIdentifier, readAuthorityKeyIdentifier),
    unhandledCritical,
    listed,
    signers: new Set(),
  };
}

/** Without it, there is no telling whose certificates the entries are. */
function soleDirectoryName(names: readonly GeneralName[]): Name {
  const [name, ...others] = directoryNames(names);
  if (name === undefined || others.length > 0) throw malformed("an entry does not name one issuer");
  return name;
}

export function directoryNames(names: readonly GeneralName[] = []): Name[] {
  return names.flatMap((name) => (name.kind === "directory" ? [name.name] : []));
}

/** Undefined when the certificate is not listed. */
export function entryFor({ listed }: Contents, { issuer, serial }: Certificate): boolean | undefined {
  return listed.get(nameKey(issuer))?.get(serial);
}

/** One bit for each of ReasonFlags but the unused first (RFC 5280 §4.2.1.13). */
export const ALL_REASONS = 0x1fe;

export function reasonMask(reasons: readonly number[] | undefined): number {
  return reasons?.reduce((mask, bit) => (bit >= 1 && bit <= 8 ? mask | (1 << bit) : mask), 0) ?? ALL_REASONS;
}

/** RFC 5280 §6.3.3 (b) and (d): the reasons for which the CRL would list this certificate. None outside its scope. */
export function reasonsCovered({ scope, crl }: Contents, certificate: Certificate): number {
  const { basicConstraints, distributionPoints = [] } = traitsOf(certificate);
  const isOtherKind = basicConstraints?.ca ? scope?.onlyUserCertificates : scope?.onlyCaCertificates;
  const isFromIssuer = nameKey(crl.issuer) === nameKey(certificate.issuer);
  if (isOtherKind || scope?.onlyAttributeCertificates || !(isFromIssuer || scope?.indirect)) return 0;
  const own = scope?.name && new Set(pointKeys(scope.name, crl.issuer));
  const leadsHere = ({ name, crlIssuer }: DistributionPoint): boolean =>
    (crlIssuer ? directoryNames(crlIssuer).map(nameKey).includes(nameKey(crl.issuer)) : isFromIssuer) &&
    (own === undefined || pointKeys(name ?? { fullName: crlIssuer ?? [] }, crl.issuer).some((key) => own.has(key)));
  const reasons =
    isFromIssuer && own === undefined
      ? ALL_REASONS
      : distributionPoints.filter(leadsHere).reduce((mask, point) => mask | reasonMask(point.reasons), 0);
  return reasons & reasonMask(scope?.onlySomeReasons);
}

function pointKeys(point: DistributionPointName, issuer: Name): string[] {
  const names: readonly GeneralName[] =
    "fullName" in point ? point.fullName : [{ kind: "directory", name: nameOf([...issuer.rdns, point.relativeName]) }];
  return names.map((name) =>
    name.kind === "directory" ? nameKey(name.name) : encodeGeneralName(name).toString("latin1"),
  );
}
