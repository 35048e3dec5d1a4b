import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { extractObjects, type ObjectKind } from "../der/pem.js";
import type { DerElement, DerReader } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import type { Time } from "../der/time.js";
import * as der from "../der/writer.js";
import { type Extension, encodeExtensions, readExtensions } from "./extension.js";
import { type Name, readName } from "./name.js";
import { parseSigned, type Signed } from "./signed.js";

export interface CrlEntry {
  readonly serial: bigint;
  readonly revokedAt: Time;
  readonly extensions: readonly Extension[];
}

/** A TBSCertList (RFC 5280 §5.1) but for its entries. */
export interface CrlFields {
  /** As people count: 1 or 2. */
  readonly version: number;
  /** The copy of the signature algorithm that the signature covers. */
  readonly innerAlgorithm: AlgorithmIdentifier;
  readonly issuer: Name;
  readonly thisUpdate: Time;
  readonly nextUpdate: Time | undefined;
  readonly extensions: readonly Extension[];
}

export interface Crl extends CrlFields, Signed {
  /** Decodes the entries one by one, since there may be millions. A malformed one throws when it is reached. */
  entries(): Iterable<CrlEntry>;
}

export const CRL: ObjectKind = { name: "CRL", labels: ["X509 CRL"] };

/** The first CRL in a PEM or DER file. */
export function decodeCrl(input: Buffer | string): Crl {
  return parseCrl(extractObjects(input, CRL)[0]);
}

/** Every CRL in a PEM or DER file, at least one. */
export function decodeCrls(input: Buffer | string): Crl[] {
  return extractObjects(input, CRL).map(parseCrl);
}

export function parseCrl(bytes: Buffer): Crl {
  return parseSigned(bytes, CRL.name, (fields) => ({
    version: fields.nextTag === Tag.integer ? fields.smallInteger() + 1 : 1,
    innerAlgorithm: readAlgorithmIdentifier(fields),
    issuer: readName(fields),
    thisUpdate: fields.time(),
    nextUpdate: fields.atTime ? fields.time() : undefined,
    entries: entriesIn(fields.optional(Tag.sequence)),
    extensions: fields.explicit(0, readExtensions) ?? [],
  }));
}

function entriesIn(list: DerElement | undefined): () => Iterable<CrlEntry> {
  return function* () {
    const entries = list?.cursor();
    while (entries?.done === false) yield entries.sequence(readEntry);
  };
}

function readEntry(fields: DerReader): CrlEntry {
  return { serial: fields.integer(), revokedAt: fields.time(), extensions: fields.done ? [] : readExtensions(fields) };
}

export function encodeCrlEntry({ serial, revokedAt, extensions }: CrlEntry): Buffer {
  return der.sequence(der.integer(serial), der.time(revokedAt), encodeExtensions(extensions));
}

/** The bytes to sign. `entries` are runs of encoded entries. */
export function encodeCrlFields(fields: CrlFields, entries: readonly Buffer[]): Buffer {
  return der.sequence(
    fields.version === 1 ? undefined : der.integer(fields.version - 1),
    fields.innerAlgorithm.der,
    fields.issuer.der,
    der.time(fields.thisUpdate),
    fields.nextUpdate && der.time(fields.nextUpdate),
    // RFC 5280 §5.1.2.6: with nothing revoked, the list is absent and not empty.
    entries.length === 0 ? undefined : der.sequenceOf(entries),
    der.explicit(0, encodeExtensions(fields.extensions)),
  );
}
