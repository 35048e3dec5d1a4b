// OCSP responses (RFC 6960 §4.2).
import { malformed } from "../base/errors.js";
import type { Oid } from "../der/oid.js";
import { type DerReader, readSequence } from "../der/reader.js";
import { constructedTag, primitiveTag, Tag } from "../der/tags.js";
import { generalizedTimeOf, type Time } from "../der/time.js";
import * as der from "../der/writer.js";
import { keyIdentifier } from "../keys/public-key.js";
import { type Extension, encodeExtensions, readExtensions } from "./extension.js";
import { type Name, readName } from "./name.js";
import {
  type CertificateId,
  type OcspSignature,
  type OcspSigning,
  readCertificateId,
  readOcspSignature,
  signatureFields,
} from "./ocsp-request.js";
import { REASON_CODES, type RevocationReason } from "./revocation.js";
import { decoding } from "./signed.js";

const BASIC_RESPONSE = "1.3.6.1.5.5.7.48.1.1";

export const RESPONSE_STATUSES = {
  successful: 0,
  malformedRequest: 1,
  internalError: 2,
  tryLater: 3,
  sigRequired: 5,
  unauthorized: 6,
} as const;

export function ocspFailure(status: Exclude<keyof typeof RESPONSE_STATUSES, "successful">): Buffer {
  return der.sequence(der.integer(RESPONSE_STATUSES[status], Tag.enumerated));
}

export type CertificateStatus =
  | { readonly kind: "good" | "unknown" }
  | { readonly kind: "revoked"; readonly at: Date; readonly reason: RevocationReason | undefined };

export interface OcspAnswer {
  readonly statuses: readonly (readonly [CertificateId, CertificateStatus, (readonly Extension[])?])[];
  readonly nonce: Extension | undefined;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
}

export interface ResponseSigning extends OcspSigning {
  /** Name the responder by its key's hash, and not by its subject. */
  readonly byKey?: boolean | undefined;
}

export async function signResponseMessage(answer: OcspAnswer, signing: ResponseSigning): Promise<Buffer> {
  const { subject, publicKey } = signing.certificate;
  const thisUpdate = encodeTime(answer.thisUpdate);
  const nextUpdate = answer.nextUpdate && der.explicit(0, encodeTime(answer.nextUpdate));
  const data = der.sequence(
    signing.byKey ? der.explicit(2, der.octetString(keyIdentifier(publicKey))) : der.explicit(1, subject.der),
    thisUpdate,
    der.sequenceOf(
      answer.statuses.map(([id, status, extensions = []]) =>
        der.sequence(
          id.der,
          encodeStatus(status),
          thisUpdate,
          nextUpdate,
          der.explicit(1, encodeExtensions(extensions)),
        ),
      ),
    ),
    answer.nonce && der.explicit(1, encodeExtensions([answer.nonce])),
  );
  const basic = der.sequence(data, ...(await signatureFields(data, signing)));
  return der.sequence(
    der.integer(RESPONSE_STATUSES.successful, Tag.enumerated),
    der.explicit(0, der.sequence(der.oid(BASIC_RESPONSE), der.octetString(basic))),
  );
}

function encodeTime(date: Date): Buffer {
  return der.time(generalizedTimeOf(date));
}

function encodeStatus(status: CertificateStatus): Buffer {
  if (status.kind !== "revoked") return der.element(primitiveTag(status.kind === "good" ? 0 : 2), []);
  const reason = status.reason && der.explicit(0, der.integer(REASON_CODES[status.reason], Tag.enumerated));
  return der.element(constructedTag(1), [encodeTime(status.at), reason]);
}

export interface SingleResponse {
  readonly id: CertificateId;
  readonly status: CertificateStatus["kind"];
  readonly revokedAt?: Time;
  /** Any number, since other responders know more reasons. */
  readonly reasonCode?: number | undefined;
  readonly thisUpdate: Time;
  readonly nextUpdate: Time | undefined;
  readonly extensions: readonly Extension[];
}

export interface BasicResponse extends OcspSignature {
  /** As people count. */
  readonly version: number;
  readonly responder: { readonly name: Name } | { readonly keyHash: Buffer };
  readonly producedAt: Time;
  readonly responses: readonly SingleResponse[];
  readonly extensions: readonly Extension[];
}

export interface ResponseMessage {
  readonly der: Buffer;
  readonly status: number;
  /** A failure has no type, and only the basic type can be read. */
  readonly type?: Oid;
  readonly basic?: BasicResponse | undefined;
}

export function parseResponseMessage(bytes: Buffer): ResponseMessage {
  return decoding("OCSP response", () =>
    readSequence(bytes, (fields) => ({
      der: bytes,
      status: fields.smallInteger(Tag.enumerated),
      ...fields.explicit(0, (inner) => inner.sequence(readResponseBytes)),
    })),
  );
}

function readResponseBytes(fields: DerReader): Pick<ResponseMessage, "type" | "basic"> {
  const type = fields.oid();
  const bytes = fields.octetString();
  return { type, basic: type === BASIC_RESPONSE ? parseBasicResponse(bytes) : undefined };
}

function parseBasicResponse(bytes: Buffer): BasicResponse {
  return readSequence(bytes, (parts) => {
    const data = parts.element(Tag.sequence);
    return data.read((fields) => ({
      version: (fields.explicit(0, (inner) => inner.smallInteger()) ?? 0) + 1,
      responder:
        fields.explicit(1, (inner) => ({ name: readName(inner) })) ??
        fields.sequence((inner) => ({ keyHash: inner.octetString() }), constructedTag(2)),
      producedAt: fields.time(),
      responses: fields.list((items) => items.sequence(readSingleResponse)),
      extensions: fields.explicit(1, readExtensions) ?? [],
      ...readOcspSignature(parts, bytes, data.raw),
    }));
  });
}

function readSingleResponse(fields: DerReader): SingleResponse {
  return {
    id: readCertificateId(fields),
    ...readStatus(fields),
    thisUpdate: fields.time(),
    nextUpdate: fields.explicit(0, (inner) => inner.time()),
    extensions: fields.explicit(1, readExtensions) ?? [],
  };
}

function readStatus(fields: DerReader): Pick<SingleResponse, "status" | "revokedAt" | "reasonCode"> {
  if (fields.optional(primitiveTag(0))) return { status: "good" };
  if (fields.optional(primitiveTag(2))) return { status: "unknown" };
  const revocation = fields.explicit(1, (info) => ({
    revokedAt: info.time(),
    reasonCode: info.explicit(0, (inner) => inner.smallInteger(Tag.enumerated)),
  }));
  if (revocation === undefined) throw malformed("a certificate's status is not good, revoked or unknown");
  return { status: "revoked", ...revocation };
}
