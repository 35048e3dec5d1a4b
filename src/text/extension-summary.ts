// What the extensions of a certificate or a request allow, as plain data.
import { unlessMalformed } from "../base/errors.js";
import { standardNames } from "../der/objects.js";
import type { Oid } from "../der/oid.js";
import type { DerReader } from "../der/reader.js";
import { type Extension, ExtensionId, extensionValue } from "../pki/extension.js";
import {
  readBasicConstraints,
  readDistributionPoints,
  readExtendedKeyUsage,
  readInformationAccess,
  readKeyUsage,
  readNameConstraints,
  type Subtree,
} from "../pki/extension-values.js";
import { formatIpAddress, typedName } from "../pki/typed-names.js";

export interface ExtensionSummary {
  readonly isCa: boolean;
  readonly pathLength: number | undefined;
  readonly purposes: string[];
  readonly keyUsage: string[];
  readonly permittedNames: string[];
  readonly excludedNames: string[];
  readonly crlUrls: string[];
  readonly ocspUrls: string[];
  readonly issuerUrls: string[];
  /** The names of those that are not summed up here, or cannot be read. */
  readonly otherExtensions: string[];
}

const ACCESS = { ocsp: "1.3.6.1.5.5.7.48.1", caIssuers: "1.3.6.1.5.5.7.48.2" } as const;

export function summarizeExtensions(extensions: readonly Extension[]): ExtensionSummary {
  const { subjectAltName, subjectKeyIdentifier, authorityKeyIdentifier } = ExtensionId;
  const covered = new Set<Oid>([subjectAltName, subjectKeyIdentifier, authorityKeyIdentifier]);
  const decoded = <T>(oid: Oid, read: (reader: DerReader) => T): T | undefined => {
    const value = unlessMalformed(() => extensionValue(extensions, oid, read));
    if (value !== undefined) covered.add(oid);
    return value;
  };
  const { ca = false, pathLength } = decoded(ExtensionId.basicConstraints, readBasicConstraints) ?? {};
  const { permitted = [], excluded = [] } = decoded(ExtensionId.nameConstraints, readNameConstraints) ?? {};
  const points = decoded(ExtensionId.crlDistributionPoints, readDistributionPoints) ?? [];
  const access = decoded(ExtensionId.authorityInfoAccess, readInformationAccess) ?? [];
  const urlsFor = (wanted: Oid): string[] =>
    access.filter(({ method }) => method === wanted).map(({ location }) => typedName(location));
  const nameOf = (oid: Oid): string => standardNames.shortName(oid);
  return {
    isCa: ca,
    pathLength: pathLength === undefined ? undefined : Number(pathLength),
    purposes: decoded(ExtensionId.extendedKeyUsage, readExtendedKeyUsage)?.map(nameOf) ?? [],
    keyUsage: decoded(ExtensionId.keyUsage, readKeyUsage) ?? [],
    permittedNames: permitted.map(describeSubtree),
    excludedNames: excluded.map(describeSubtree),
    crlUrls: points.flatMap(({ name }) => (name && "fullName" in name ? name.fullName.map(typedName) : [])),
    ocspUrls: urlsFor(ACCESS.ocsp),
    issuerUrls: urlsFor(ACCESS.caIssuers),
    otherExtensions: extensions
      .filter(({ oid }) => !covered.has(oid))
      .map(({ oid, critical }) => nameOf(oid) + (critical ? " (critical)" : "")),
  };
}

const PREFIXES: Readonly<Record<string, string>> = { dns: "DNS:", email: "email:", uri: "URI:", directory: "dirName:" };

/** With its kind, since a domain means one thing for hosts and another for e-mail. */
function describeSubtree({ base }: Subtree): string {
  if (base.kind !== "ip") return (PREFIXES[base.kind] ?? "") + typedName(base);
  const half = base.bytes.length >> 1;
  const mask = base.bytes.subarray(half);
  const bits = [...mask].map((byte) => byte.toString(2).padStart(8, "0")).join("");
  const size = /^(1*)0*$/.exec(bits)?.[1]?.length ?? formatIpAddress(mask);
  return `IP:${formatIpAddress(base.bytes.subarray(0, half))}/${size}`;
}
