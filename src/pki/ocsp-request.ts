// OCSP requests (RFC 6960 §4.1), and the parts that responses have too.
import { hash } from "node:crypto";
import { algorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import type { Oid } from "../der/oid.js";
import { type DerReader, readDer, readSequence } from "../der/reader.js";
import { constructedTag, Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { type Digest, digestWithOid } from "../keys/algorithms.js";
import type { SignatureScheme } from "../keys/signature.js";
import type { Signer } from "../keys/signer.js";
import type { Certificate } from "./certificate.js";
import { type Extension, encodeExtensions, readExtensions } from "./extension.js";
import { type GeneralName, readGeneralName } from "./general-name.js";
import { decoding, type Signed } from "./signed.js";

export const NONCE = "1.3.6.1.5.5.7.48.1.2";

export interface CertificateId {
  /** To be given back as it came. */
  readonly der: Buffer;
  readonly digest: Oid;
  readonly digestParameters: Buffer | undefined;
  readonly issuerNameHash: Buffer;
  readonly issuerKeyHash: Buffer;
  readonly serial: bigint;
}

export function readCertificateId(reader: DerReader): CertificateId {
  const element = reader.element(Tag.sequence);
  return element.read((fields) => {
    const { oid, parameters } = readAlgorithmIdentifier(fields);
    return {
      der: element.raw,
      digest: oid,
      digestParameters: parameters,
      issuerNameHash: fields.octetString(),
      issuerKeyHash: fields.octetString(),
      serial: fields.integer(),
    };
  });
}

export type Issuer = Pick<Certificate, "subject" | "publicKey">;

export function certificateId({ subject, publicKey }: Issuer, serial: bigint, digest: Digest): CertificateId {
  const hashes = [subject.der, publicKey.keyBytes].map((bytes) => der.octetString(hash(digest.name, bytes, "buffer")));
  const algorithm = algorithmIdentifier(digest.oid, der.NULL);
  return readDer(der.sequence(algorithm.der, ...hashes, der.integer(serial)), readCertificateId);
}

export function sameCertificateId(a: CertificateId, b: CertificateId): boolean {
  return (
    a.serial === b.serial &&
    a.digest === b.digest &&
    a.issuerNameHash.equals(b.issuerNameHash) &&
    a.issuerKeyHash.equals(b.issuerKeyHash)
  );
}

export function namesIssuer(id: CertificateId, issuer: Issuer): boolean {
  const digest = digestWithOid(id.digest);
  return digest !== undefined && sameCertificateId(id, certificateId(issuer, id.serial, digest));
}

/** A message's signature, and the certificates that come with it. */
export interface OcspSignature extends Signed {
  readonly certificates: readonly Buffer[];
}

export function readOcspSignature(fields: DerReader, whole: Buffer, signedBytes: Buffer): OcspSignature {
  return {
    der: whole,
    signedBytes,
    signatureAlgorithm: readAlgorithmIdentifier(fields),
    signature: fields.bitString(),
    certificates: fields.explicit(0, (inner) => inner.list((items) => items.element(Tag.sequence).raw)) ?? [],
  };
}

export interface OcspSigning {
  readonly certificate: Certificate;
  readonly signer: Signer;
  readonly scheme: SignatureScheme;
  /** The certificates to send along, which need not include the signer's. */
  readonly enclosed: readonly Certificate[];
}

export async function signatureFields(data: Buffer, { signer, scheme, enclosed }: OcspSigning): Promise<der.Part[]> {
  const signature = await signer.sign(data, scheme, true);
  const certificates = enclosed.length === 0 ? undefined : der.sequenceOf(enclosed.map((one) => one.der));
  return [scheme.identifier.der, der.bitString(signature), der.explicit(0, certificates)];
}

export interface RequestFields {
  readonly questions: readonly { readonly id: CertificateId; readonly extensions: readonly Extension[] }[];
  readonly extensions: readonly Extension[];
}

export interface RequestMessage extends RequestFields {
  readonly der: Buffer;
  /** As people count. */
  readonly version: number;
  readonly requestor: GeneralName | undefined;
  readonly signed: OcspSignature | undefined;
}

export function parseRequestMessage(bytes: Buffer): RequestMessage {
  return decoding("OCSP request", () =>
    readSequence(bytes, (envelope) => {
      const body = envelope.element(Tag.sequence);
      return body.read((fields) => ({
        der: bytes,
        version: (fields.explicit(0, (inner) => inner.smallInteger()) ?? 0) + 1,
        requestor: fields.explicit(1, readGeneralName),
        questions: fields.list((items) => items.sequence(readQuestion)),
        extensions: fields.explicit(2, readExtensions) ?? [],
        signed: envelope.explicit(0, (inner) => inner.sequence((parts) => readOcspSignature(parts, bytes, body.raw))),
      }));
    }),
  );
}

function readQuestion(fields: DerReader): RequestFields["questions"][number] {
  return { id: readCertificateId(fields), extensions: fields.explicit(0, readExtensions) ?? [] };
}

export async function encodeRequestMessage(fields: RequestFields, signing: OcspSigning | undefined): Promise<Buffer> {
  const body = der.sequence(
    signing && der.explicit(1, der.element(constructedTag(4), [signing.certificate.subject.der])),
    der.sequenceOf(
      fields.questions.map(({ id, extensions }) => der.sequence(id.der, der.explicit(0, encodeExtensions(extensions)))),
    ),
    der.explicit(2, encodeExtensions(fields.extensions)),
  );
  return der.sequence(body, signing && der.explicit(0, der.sequenceOf(await signatureFields(body, signing))));
}
