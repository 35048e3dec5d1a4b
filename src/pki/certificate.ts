import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { encodePem, extractObjects, type ObjectKind } from "../der/pem.js";
import { type BitString, type DerReader, readDer } from "../der/reader.js";
import { primitiveTag } from "../der/tags.js";
import type { Time } from "../der/time.js";
import * as der from "../der/writer.js";
import { type PublicKey, readPublicKey } from "../keys/public-key.js";
import { type Extension, encodeExtensions, readExtensions, readLegibleExtensions } from "./extension.js";
import { type Name, readName, sameName } from "./name.js";
import { decoding, parseSigned, type Signed } from "./signed.js";

/** A TBSCertificate (RFC 5280 §4.1). */
export interface CertificateFields {
  /** As people count: 1, 2 or 3. */
  readonly version: number;
  readonly serial: bigint;
  /** The copy of the signature algorithm that the signature covers. */
  readonly innerAlgorithm: AlgorithmIdentifier;
  readonly issuer: Name;
  readonly notBefore: Time;
  readonly notAfter: Time;
  readonly subject: Name;
  readonly publicKey: PublicKey;
  readonly issuerUniqueId?: BitString | undefined;
  readonly subjectUniqueId?: BitString | undefined;
  readonly extensions: readonly Extension[];
}

export interface Certificate extends CertificateFields, Signed {}

export const CERTIFICATE: ObjectKind = {
  name: "certificate",
  labels: ["CERTIFICATE", "X509 CERTIFICATE", "TRUSTED CERTIFICATE"],
};

/** The first certificate in a PEM or DER file. */
export function decodeCertificate(input: Buffer | string): Certificate {
  return parseLeading(extractObjects(input, CERTIFICATE)[0]);
}

/** Every certificate in a PEM or DER file, at least one. */
export function decodeCertificates(input: Buffer | string): [Certificate, ...Certificate[]] {
  const [first, ...others] = extractObjects(input, CERTIFICATE);
  return [parseLeading(first), ...others.map(parseLeading)];
}

/** OpenSSL's trust settings may follow the certificate. */
export function parseLeading(bytes: Buffer): Certificate {
  return parseCertificate(leadingElement(bytes));
}

/** For listing and revoking what a CA has issued, which has to work whatever its extensions are. */
export function decodeIssuedCertificate(input: Buffer): Certificate {
  const [bytes] = extractObjects(input, CERTIFICATE);
  return parseWith(leadingElement(bytes), readLegibleExtensions);
}

function leadingElement(bytes: Buffer): Buffer {
  return decoding(CERTIFICATE.name, () => readDer(bytes, (reader) => reader.leading()));
}

export function parseCertificate(bytes: Buffer): Certificate {
  return parseWith(bytes, readExtensions);
}

function parseWith(bytes: Buffer, readList: typeof readExtensions): Certificate {
  return parseSigned(bytes, CERTIFICATE.name, (fields) => ({
    version: (fields.explicit(0, (version) => version.smallInteger()) ?? 0) + 1,
    serial: fields.integer(),
    innerAlgorithm: readAlgorithmIdentifier(fields),
    issuer: readName(fields),
    ...fields.sequence((validity) => ({ notBefore: validity.time(), notAfter: validity.time() })),
    subject: readName(fields),
    publicKey: readPublicKey(fields),
    issuerUniqueId: readUniqueId(fields, primitiveTag(1)),
    subjectUniqueId: readUniqueId(fields, primitiveTag(2)),
    extensions: fields.explicit(3, readList) ?? [],
  }));
}

function readUniqueId(fields: DerReader, tag: number): BitString | undefined {
  return fields.nextTag === tag ? fields.bitString(tag) : undefined;
}

/** The bytes to sign. */
export function encodeCertificateFields(fields: CertificateFields): Buffer {
  const { issuerUniqueId, subjectUniqueId } = fields;
  return der.sequence(
    fields.version === 1 ? undefined : der.explicit(0, der.integer(fields.version - 1)),
    der.integer(fields.serial),
    fields.innerAlgorithm.der,
    fields.issuer.der,
    der.sequence(der.time(fields.notBefore), der.time(fields.notAfter)),
    fields.subject.der,
    fields.publicKey.der,
    issuerUniqueId && der.bitString(issuerUniqueId.bytes, issuerUniqueId.unusedBits, primitiveTag(1)),
    subjectUniqueId && der.bitString(subjectUniqueId.bytes, subjectUniqueId.unusedBits, primitiveTag(2)),
    der.explicit(3, encodeExtensions(fields.extensions)),
  );
}

export function certificatePem(certificate: Certificate): string {
  return encodePem("CERTIFICATE", certificate.der);
}

/** The certificates above this one, found by name alone. For a chain that can be trusted, see `validate`. */
export function issuersAmong(certificate: Certificate, candidates: readonly Certificate[]): Certificate[] {
  if (sameName(certificate.subject, certificate.issuer)) return [];
  const issuer = candidates.find(({ subject }) => sameName(subject, certificate.issuer));
  return issuer
    ? [
        issuer,
        ...issuersAmong(
          issuer,
          candidates.filter((other) => other !== issuer),
        ),
      ]
    : [];
}
