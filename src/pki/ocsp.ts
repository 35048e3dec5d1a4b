// OCSP requests and responses (RFC 6960 §4).
import { malformed } from "../base/errors.js";
import { readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import type { Oid } from "../der/oid.js";
import { type DerReader, readSequence } from "../der/reader.js";
import { constructedTag, primitiveTag, Tag } from "../der/tags.js";
import { generalizedTimeOf } from "../der/time.js";
import * as der from "../der/writer.js";
import type { SignatureScheme } from "../keys/signature.js";
import type { Signer } from "../keys/signer.js";
import type { Certificate } from "./certificate.js";
import { type Extension, encodeExtensions, findExtension, readExtensions } from "./extension.js";
import { REASON_CODES, type RevocationReason } from "./revocation.js";

const NONCE = "1.3.6.1.5.5.7.48.1.2";
const BASIC_RESPONSE = "1.3.6.1.5.5.7.48.1.1";
/** RFC 9654 §2.1 allows 128 bytes, here with their header. More would let a client choose what the CA signs. */
const LONGEST_NONCE = 131;
const MOST_CERTIFICATES = 32;

export interface CertificateId {
  /** To be given back as it came. */
  readonly der: Buffer;
  readonly digest: Oid;
  readonly issuerNameHash: Buffer;
  readonly issuerKeyHash: Buffer;
  readonly serial: bigint;
}

export interface OcspRequest {
  readonly ids: readonly CertificateId[];
  readonly nonce: Extension | undefined;
}

/** A signature on the request is passed over, since anyone may ask. */
export function parseOcspRequest(bytes: Buffer): OcspRequest {
  return readSequence(bytes, (envelope) => {
    const request = envelope.sequence((fields) => {
      fields.optional(constructedTag(0));
      fields.optional(constructedTag(1));
      const ids = fields.list((items) => items.sequence(readSingleRequest));
      const extensions = fields.explicit(2, readExtensions) ?? [];
      const nonce = findExtension(extensions, NONCE);
      const isUnderstood = extensions.every((extension) => extension === nonce || !extension.critical);
      if (
        ids.length === 0 ||
        ids.length > MOST_CERTIFICATES ||
        (nonce?.value.length ?? 0) > LONGEST_NONCE ||
        !isUnderstood
      ) {
        throw malformed("the OCSP request is outside what is answered");
      }
      return { ids, nonce };
    });
    envelope.optional(constructedTag(0));
    return request;
  });
}

function readSingleRequest(fields: DerReader): CertificateId {
  const element = fields.element(Tag.sequence);
  fields.optional(constructedTag(0));
  return element.read((id) => {
    const { oid: digest, parameters } = readAlgorithmIdentifier(id);
    const parsed = {
      der: element.raw,
      digest,
      issuerNameHash: id.octetString(),
      issuerKeyHash: id.octetString(),
      serial: id.integer(),
    };
    if (parameters?.equals(der.NULL) === false || element.raw.length > 256)
      throw malformed("a certificate's id has more than it needs");
    return parsed;
  });
}

export type CertificateStatus =
  | { readonly kind: "good" | "unknown" }
  | { readonly kind: "revoked"; readonly at: Date; readonly reason: RevocationReason | undefined };

export interface OcspAnswer {
  readonly statuses: readonly (readonly [CertificateId, CertificateStatus])[];
  readonly nonce: Extension | undefined;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date;
}

const FAILURES = { malformedRequest: 1, tryLater: 3, unauthorized: 6 } as const;

export function ocspFailure(status: keyof typeof FAILURES): Buffer {
  return der.sequence(der.integer(FAILURES[status], Tag.enumerated));
}

/** Signed by the CA itself. Its certificate is left out, since Go takes one there for a delegate that the CA must have signed. */
export async function signOcspResponse(
  answer: OcspAnswer,
  ca: Certificate,
  signer: Signer,
  scheme: SignatureScheme,
): Promise<Buffer> {
  const time = (date: Date): Buffer => der.time(generalizedTimeOf(date));
  const [thisUpdate, nextUpdate] = [time(answer.thisUpdate), der.explicit(0, time(answer.nextUpdate))];
  const encodeStatus = (status: CertificateStatus): Buffer => {
    if (status.kind !== "revoked") return der.element(primitiveTag(status.kind === "good" ? 0 : 2), []);
    const reason = status.reason && der.explicit(0, der.integer(REASON_CODES[status.reason], Tag.enumerated));
    return der.element(constructedTag(1), [time(status.at), reason]);
  };
  const data = der.sequence(
    der.explicit(1, ca.subject.der),
    thisUpdate,
    der.sequenceOf(
      answer.statuses.map(([id, status]) => der.sequence(id.der, encodeStatus(status), thisUpdate, nextUpdate)),
    ),
    answer.nonce && der.explicit(1, encodeExtensions([answer.nonce])),
  );
  const signature = await signer.sign(data, scheme, true);
  const basic = der.sequence(data, scheme.identifier.der, der.bitString(signature));
  return der.sequence(
    der.integer(0, Tag.enumerated),
    der.explicit(0, der.sequence(der.oid(BASIC_RESPONSE), der.octetString(basic))),
  );
}
