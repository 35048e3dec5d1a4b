import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { extractObjects, type ObjectKind } from "../der/pem.js";
import { type DerElement, type DerReader, readSequence } from "../der/reader.js";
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
  /** The entries as they are encoded, one after the other. */
  readonly entryBytes: Buffer;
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
    ...entriesIn(fields.optional(Tag.sequence)),
    extensions: fields.explicit(0, readExtensions) ?? [],
  }));
}

function entriesIn(list: DerElement | undefined): Pick<Crl, "entries" | "entryBytes"> {
  return {
    entryBytes: list?.content ?? Buffer.alloc(0),
    *entries() {
      const entries = list?.cursor();
      while (entries?.done === false) yield entries.sequence(readEntry);
    },
  };
}

export function parseCrlEntry(bytes: Buffer): CrlEntry {
  return readSequence(bytes, readEntry);
}

function readEntry(fields: DerReader): CrlEntry {
  return { serial: fields.integer(), revokedAt: fields.time(), extensions: fields.done ? [] : readExtensions(fields) };
}

export function encodeCrlEntry({ serial, revokedAt, extensions }: CrlEntry): Buffer {
  return der.sequence(der.integer(serial), der.time(revokedAt), encodeExtensions(extensions));
}

/** Entries that are encoded already, and are copied once, straight to their place. */
export interface EncodedEntries {
  readonly length: number;
  writeTo(target: Buffer, offset: number): void;
}

export function entriesAsGiven(encoded: readonly Buffer[]): EncodedEntries {
  const bytes = Buffer.concat(encoded);
  return { length: bytes.length, writeTo: (target, offset) => target.set(bytes, offset) };
}

/** The bytes to sign. */
export function encodeCrlFields(fields: CrlFields, entries: EncodedEntries): Buffer {
  const version = fields.version === 1 ? undefined : der.integer(fields.version - 1);
  const times = [fields.thisUpdate, fields.nextUpdate].map((time) => time && der.time(time));
  const before = Buffer.concat(
    [version, fields.innerAlgorithm.der, fields.issuer.der, ...times].filter((part) => part !== undefined),
  );
  const after = der.explicit(0, encodeExtensions(fields.extensions)) ?? Buffer.alloc(0);
  // RFC 5280 §5.1.2.6: with nothing revoked, the list is absent and not empty.
  const listLength = entries.length === 0 ? 0 : der.headerLength(entries.length) + entries.length;
  const length = before.length + listLength + after.length;

  const body = Buffer.allocUnsafe(der.headerLength(length) + length);
  const start = der.writeHeader(body, 0, Tag.sequence, length);
  body.set(before, start);
  if (listLength > 0) entries.writeTo(body, der.writeHeader(body, start + before.length, Tag.sequence, entries.length));
  body.set(after, body.length - after.length);
  return body;
}
