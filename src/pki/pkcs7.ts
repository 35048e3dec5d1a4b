// PKCS#7 (RFC 2315) and its successor CMS (RFC 5652), as containers. No signature of theirs is checked.
import { CertwrightError, unlessMalformed } from "../base/errors.js";
import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import type { Oid } from "../der/oid.js";
import type { ObjectKind } from "../der/pem.js";
import { type DerReader, readDer } from "../der/reader.js";
import { CONSTRUCTED, constructedTag, Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { decoding, type Signed } from "./signed.js";

export const PKCS7: ObjectKind = { name: "PKCS#7 bundle", labels: ["PKCS7", "PKCS #7 SIGNED DATA", "CMS"] };

const DATA = "1.2.840.113549.1.7.1";
const SIGNED_DATA = "1.2.840.113549.1.7.2";

/** RFC 5652 §5.1. */
export interface SignedData {
  /** The whole ContentInfo as it was read, which may be BER. */
  readonly der: Buffer;
  readonly version: number;
  readonly digestAlgorithms: readonly AlgorithmIdentifier[];
  readonly contentType: Oid;
  /** What is signed, without its OCTET STRING. A bundle and a detached signature have none. */
  readonly content: Buffer | undefined;
  /** Each of these three holds whole elements, in the file's order. */
  readonly certificates: readonly Buffer[];
  readonly crls: readonly Buffer[];
  readonly signerInfos: readonly Buffer[];
}

/** A ContentInfo starts with an object identifier, as no certificate, request, CRL or key does. */
export function looksLikePkcs7(bytes: Buffer): boolean {
  const [tag, length = 0] = bytes;
  const start = length > 0x80 ? 2 + (length & 0x7f) : 2;
  if (tag !== Tag.sequence || bytes[start] !== Tag.oid) return false;
  const type = unlessMalformed(() => readDer(bytes.subarray(start, start + 11), (reader) => reader.oid()));
  return type?.startsWith("1.2.840.113549.1.7.") === true;
}

/** From the DER or BER of a ContentInfo. What follows it is passed over. */
export function parseSignedData(bytes: Buffer): SignedData {
  return decoding(PKCS7.name, () => {
    const whole = readDer(bytes, (reader) => reader.leading(), { ber: true });
    return { der: whole, ...readDer(whole, (reader) => reader.sequence(readContentInfo), { ber: true }) };
  });
}

function readContentInfo(info: DerReader): Omit<SignedData, "der"> {
  if (info.oid() !== SIGNED_DATA)
    throw new CertwrightError("UNSUPPORTED", "this PKCS#7 message is encrypted, or of another type than signed data");
  return info.sequence((inner) => inner.sequence(readSignedData), constructedTag(0));
}

function readSignedData(fields: DerReader): Omit<SignedData, "der"> {
  // The choices with tags of their own are attribute certificates and OCSP responses.
  const objects = (number: number): Buffer[] =>
    (fields.explicit(number, (items) => items.rest((item) => item.element())) ?? [])
      .filter(({ tag }) => tag === Tag.sequence)
      .map(({ raw }) => raw);
  return {
    version: fields.smallInteger(),
    digestAlgorithms: fields.list(readAlgorithmIdentifier, Tag.set),
    ...fields.sequence((inner) => ({ contentType: inner.oid(), content: inner.explicit(0, readContent) })),
    certificates: objects(0),
    crls: objects(1),
    signerInfos: fields.list((signers) => signers.element().raw, Tag.set),
  };
}

/** RFC 5652 §5.2.1: CMS always wraps the content in an OCTET STRING, and PKCS#7 only where it is plain data. */
function readContent(reader: DerReader): Buffer {
  const isWrapped = reader.nextTag === Tag.octetString || reader.nextTag === (Tag.octetString | CONSTRUCTED);
  return isWrapped ? reader.octetString() : reader.element().raw;
}

/** SignedData with no content and no signer (RFC 2315 §9.1): a `.p7b` file. As in OpenSSL, the order is kept. */
export function encodeCertificateBundle(certificates: readonly Signed[], crls: readonly Signed[] = []): Buffer {
  const listed = (objects: readonly Signed[], number: number): der.Part =>
    objects.length === 0
      ? undefined
      : der.sequenceOf(
          objects.map((object) => object.der),
          constructedTag(number),
        );
  const none = der.setOf([]);
  const body = der.sequence(
    der.integer(1),
    none,
    der.sequence(der.oid(DATA)),
    listed(certificates, 0),
    listed(crls, 1),
    none,
  );
  return der.sequence(der.oid(SIGNED_DATA), der.explicit(0, body));
}
