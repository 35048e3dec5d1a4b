// OCSP as a CA's own responder speaks it to anyone who asks.
import { malformed } from "../base/errors.js";
import { NULL } from "../der/writer.js";
import type { SignatureScheme } from "../keys/signature.js";
import type { Signer } from "../keys/signer.js";
import type { Certificate } from "./certificate.js";
import { type Extension, findExtension } from "./extension.js";
import { type CertificateId, NONCE, parseRequestMessage, type RequestMessage } from "./ocsp-request.js";
import { type OcspAnswer, signResponseMessage } from "./ocsp-response.js";

export type { CertificateId } from "./ocsp-request.js";
export { type CertificateStatus, type OcspAnswer, ocspFailure } from "./ocsp-response.js";

/** RFC 9654 §2.1 allows 128 bytes, here with their header. */
const LONGEST_NONCE = 131;
const LONGEST_ID = 256;
const MOST_CERTIFICATES = 32;

export interface OcspRequest {
  readonly ids: readonly CertificateId[];
  readonly nonce: Extension | undefined;
}

/** A signature on the request is passed over, since anyone may ask. */
export function parseOcspRequest(bytes: Buffer): OcspRequest {
  const request = parseRequestMessage(bytes);
  assertAnswerable(request);
  return { ids: request.questions.map(({ id }) => id), nonce: findExtension(request.extensions, NONCE) };
}

/** The ids and the nonce come back signed, so more room in them would let a client choose what the CA signs. */
export function assertAnswerable({ questions, extensions }: RequestMessage): void {
  const nonce = findExtension(extensions, NONCE);
  if (questions.length === 0 || questions.length > MOST_CERTIFICATES)
    throw malformed(`an OCSP request has to ask about 1 to ${MOST_CERTIFICATES} certificates`);
  if (questions.some(({ id }) => id.digestParameters?.equals(NULL) === false || id.der.length > LONGEST_ID))
    throw malformed("a certificate's id has more than it needs");
  if ((nonce?.value.length ?? 0) > LONGEST_NONCE) throw malformed("the OCSP request's nonce is too long");
  if (extensions.some((extension) => extension !== nonce && extension.critical))
    throw malformed("the OCSP request has a critical extension that is not understood");
}

/** Signed by the CA itself. Its certificate is left out, since Go takes one there for a delegate that the CA must have signed. */
export function signOcspResponse(
  answer: OcspAnswer,
  ca: Certificate,
  signer: Signer,
  scheme: SignatureScheme,
): Promise<Buffer> {
  return signResponseMessage(answer, { certificate: ca, signer, scheme, enclosed: [] });
}
