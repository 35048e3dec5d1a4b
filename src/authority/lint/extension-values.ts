// The extensions that rules look into, each decoded once.
import { standardNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { type DerReader, readDer } from "../../der/reader.js";
import { primitiveTag, Tag } from "../../der/tags.js";
import { type Extension, ExtensionId } from "../../pki/extension.js";
import {
  readAuthorityKeyIdentifier,
  readBasicConstraints,
  readDistributionPoints,
  readExtendedKeyUsage,
  readInformationAccess,
  readIssuingDistributionPoint,
  readKeyUsage,
  readNameConstraints,
  readSubjectKeyIdentifier,
} from "../../pki/extension-values.js";
import { readGeneralNames } from "../../pki/general-name.js";
import type { Asn1String } from "../../pki/strings.js";
import { explain } from "./rule.js";

export const SUBJECT_DIRECTORY_ATTRIBUTES = "2.5.29.9";
export const USER_NOTICE = "1.3.6.1.5.5.7.2.2";

/** RFC 5280 §4.2.1.4. Only a user notice has more than its `oid`. */
export interface PolicyQualifier {
  readonly oid: Oid;
  readonly hasNoticeRef?: boolean;
  readonly explicitText?: Asn1String | undefined;
}

function readQualifier(fields: DerReader): PolicyQualifier {
  const oid = fields.oid();
  if (oid !== USER_NOTICE) {
    fields.element();
    return { oid };
  }
  return fields.sequence((notice) => {
    const hasNoticeRef = notice.optional(Tag.sequence) !== undefined;
    const text = notice.done ? undefined : notice.element();
    return { oid, hasNoticeRef, explicitText: text && { tag: text.tag, bytes: text.content } };
  });
}

const listOf =
  <T>(readItem: (fields: DerReader) => T) =>
  (reader: DerReader): T[] =>
    reader.list((items) => items.sequence(readItem));

const readInteger = (reader: DerReader): bigint => reader.integer();

const READERS = {
  authorityInfoAccess: readInformationAccess,
  authorityKeyIdentifier: readAuthorityKeyIdentifier,
  basicConstraints: readBasicConstraints,
  certificatePolicies: listOf((fields) => ({
    oid: fields.oid(),
    qualifiers: fields.done ? [] : listOf(readQualifier)(fields),
  })),
  crlDistributionPoints: readDistributionPoints,
  crlNumber: readInteger,
  deltaCrlIndicator: readInteger,
  extendedKeyUsage: readExtendedKeyUsage,
  freshestCrl: readDistributionPoints,
  inhibitAnyPolicy: readInteger,
  issuerAltName: readGeneralNames,
  issuingDistributionPoint: readIssuingDistributionPoint,
  keyUsage: readKeyUsage,
  nameConstraints: readNameConstraints,
  policyConstraints: (reader) =>
    reader.sequence((fields) => [0, 1].flatMap((number) => fields.optional(primitiveTag(number)) ?? [])),
  policyMappings: listOf((fields) => ({ from: fields.oid(), to: fields.oid() })),
  signedTimestamps: (reader) => reader.octetString(),
  subjectAltName: readGeneralNames,
  subjectInfoAccess: readInformationAccess,
  subjectKeyIdentifier: readSubjectKeyIdentifier,
} satisfies Partial<Record<keyof typeof ExtensionId, (reader: DerReader) => unknown>>;

type Readable = keyof typeof READERS;

const READABLE = new Map<Oid, Readable>((Object.keys(READERS) as Readable[]).map((key) => [ExtensionId[key], key]));

export type ExtensionValues = { readonly [Key in Readable]?: ReturnType<(typeof READERS)[Key]> };

export interface DecodedExtensions {
  readonly list: readonly Extension[];
  /** One that cannot be decoded counts as absent. Of two alike, the first counts. */
  readonly values: ExtensionValues;
  readonly undecodable: readonly { readonly oid: Oid; readonly message: string }[];
}

/** The certificates of a batch differ in few extensions, so the latest of each kind is kept. */
const latest = new Map<Readable, { readonly bytes: Buffer; readonly value: unknown }>();

function decode(key: Readable, bytes: Buffer): unknown {
  const known = latest.get(key);
  if (known?.bytes.equals(bytes)) return known.value;
  // A copy, so that the caller's buffer is neither kept alive nor trusted to stay as it is.
  const copy = Buffer.from(bytes);
  const value = readDer<unknown>(copy, READERS[key]);
  latest.set(key, { bytes: copy, value });
  return value;
}

export function decodeExtensions(list: readonly Extension[]): DecodedExtensions {
  const values: Partial<Record<Readable, unknown>> = {};
  const undecodable: { oid: Oid; message: string }[] = [];
  for (const { oid, value } of list) {
    const key = READABLE.get(oid);
    if (key === undefined) continue;
    try {
      values[key] ??= decode(key, value);
    } catch (error) {
      undecodable.push({ oid, message: `not a valid ${standardNames.shortName(oid)} extension: ${explain(error)}` });
    }
  }
  return { list, values: values as ExtensionValues, undecodable };
}
