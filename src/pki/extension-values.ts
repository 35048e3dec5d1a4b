// The values of the extensions that certwright acts on. Use each reader with `extensionValue`.
import type { Oid } from "../der/oid.js";
import type { DerReader } from "../der/reader.js";
import { constructedTag, primitiveTag, Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { encodeGeneralNames, type GeneralName, readGeneralName, readGeneralNames } from "./general-name.js";
import { type Rdn, readRdn } from "./name.js";

/** RFC 5280 §4.2.1.9. */
export interface BasicConstraints {
  readonly ca: boolean;
  readonly pathLength?: bigint | undefined;
}

export function readBasicConstraints(reader: DerReader): BasicConstraints {
  return reader.sequence((fields) => ({
    ca: fields.nextTag === Tag.boolean && fields.boolean(),
    pathLength: fields.done ? undefined : fields.integer(),
  }));
}

export function encodeBasicConstraints({ ca, pathLength }: BasicConstraints): Buffer {
  return der.sequence(
    ca ? der.boolean(true) : undefined,
    pathLength === undefined ? undefined : der.integer(pathLength),
  );
}

/** RFC 5280 §4.2.1.3, in the order of their bits. */
export const KEY_USAGES = [
  "digitalSignature",
  "nonRepudiation",
  "keyEncipherment",
  "dataEncipherment",
  "keyAgreement",
  "keyCertSign",
  "cRLSign",
  "encipherOnly",
  "decipherOnly",
] as const;

export type KeyUsage = (typeof KEY_USAGES)[number];

export function readKeyUsage(reader: DerReader): KeyUsage[] {
  return reader.namedBits().flatMap((bit) => KEY_USAGES[bit] ?? []);
}

/** RFC 5280 §4.2.1.12. */
export function readExtendedKeyUsage(reader: DerReader): Oid[] {
  return reader.list((purposes) => purposes.oid());
}

/** RFC 5280 §4.2.1.2. */
export function readSubjectKeyIdentifier(reader: DerReader): Buffer {
  return reader.octetString();
}

/** RFC 5280 §4.2.1.1. */
export interface AuthorityKeyIdentifier {
  readonly keyId?: Buffer | undefined;
  readonly issuer?: readonly GeneralName[] | undefined;
  readonly serial?: bigint | undefined;
}

export function readAuthorityKeyIdentifier(reader: DerReader): AuthorityKeyIdentifier {
  return reader.sequence((fields) => ({
    keyId: fields.optional(primitiveTag(0))?.content,
    issuer: optionalNames(fields, 1),
    serial: fields.done ? undefined : fields.integer(primitiveTag(2)),
  }));
}

export function encodeAuthorityKeyIdentifier({ keyId, issuer, serial }: AuthorityKeyIdentifier): Buffer {
  return der.sequence(
    keyId && der.octetString(keyId, primitiveTag(0)),
    issuer && encodeGeneralNames(issuer, constructedTag(1)),
    serial === undefined ? undefined : der.integer(serial, primitiveTag(2)),
  );
}

/** RFC 5280 §4.2.1.10. */
export interface NameConstraints {
  readonly permitted: readonly Subtree[] | undefined;
  readonly excluded: readonly Subtree[] | undefined;
}

export interface Subtree {
  readonly base: GeneralName;
  readonly minimum: bigint;
  readonly maximum: bigint | undefined;
}

export function readNameConstraints(reader: DerReader): NameConstraints {
  const subtrees = (list: DerReader): Subtree[] => list.rest((items) => items.sequence(readSubtree));
  return reader.sequence((fields) => ({
    permitted: fields.optional(constructedTag(0))?.read(subtrees),
    excluded: fields.optional(constructedTag(1))?.read(subtrees),
  }));
}

function readSubtree(fields: DerReader): Subtree {
  return {
    base: readGeneralName(fields),
    minimum: fields.nextTag === primitiveTag(0) ? fields.integer(primitiveTag(0)) : 0n,
    maximum: fields.done ? undefined : fields.integer(primitiveTag(1)),
  };
}

export type DistributionPointName = { readonly fullName: readonly GeneralName[] } | { readonly relativeName: Rdn };

/** RFC 5280 §4.2.1.13. `reasons` are bit numbers of ReasonFlags. */
export interface DistributionPoint {
  readonly name: DistributionPointName | undefined;
  readonly reasons: readonly number[] | undefined;
  readonly crlIssuer: readonly GeneralName[] | undefined;
}

export function readDistributionPoints(reader: DerReader): DistributionPoint[] {
  return reader.list((points) =>
    points.sequence((fields) => ({
      name: fields.explicit(0, readDistributionPointName),
      reasons: optionalBits(fields, 1),
      crlIssuer: optionalNames(fields, 2),
    })),
  );
}

/** RFC 5280 §5.2.5. */
export interface IssuingDistributionPoint {
  readonly name: DistributionPointName | undefined;
  readonly onlyUserCertificates: boolean;
  readonly onlyCaCertificates: boolean;
  readonly onlySomeReasons: readonly number[] | undefined;
  readonly indirect: boolean;
  readonly onlyAttributeCertificates: boolean;
}

export function readIssuingDistributionPoint(reader: DerReader): IssuingDistributionPoint {
  return reader.sequence((fields) => {
    const flag = (number: number): boolean =>
      fields.nextTag === primitiveTag(number) && fields.boolean(primitiveTag(number));
    return {
      name: fields.explicit(0, readDistributionPointName),
      onlyUserCertificates: flag(1),
      onlyCaCertificates: flag(2),
      onlySomeReasons: optionalBits(fields, 3),
      indirect: flag(4),
      onlyAttributeCertificates: flag(5),
    };
  });
}

function readDistributionPointName(reader: DerReader): DistributionPointName {
  const fullName = optionalNames(reader, 0);
  return fullName === undefined ? { relativeName: readRdn(reader, constructedTag(1)) } : { fullName };
}

/** RFC 5280 §4.2.2.1 and §4.2.2.2. */
export interface AccessDescription {
  readonly method: Oid;
  readonly location: GeneralName;
}

export function readInformationAccess(reader: DerReader): AccessDescription[] {
  return reader.list((items) =>
    items.sequence((fields) => ({ method: fields.oid(), location: readGeneralName(fields) })),
  );
}

function optionalNames(fields: DerReader, number: number): GeneralName[] | undefined {
  return fields.nextTag === constructedTag(number) ? readGeneralNames(fields, constructedTag(number)) : undefined;
}

function optionalBits(fields: DerReader, number: number): number[] | undefined {
  return fields.nextTag === primitiveTag(number) ? fields.namedBits(primitiveTag(number)) : undefined;
}
