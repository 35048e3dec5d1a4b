// Who asks for a certificate. Each way in proves that the applicant holds the key.
import { CertwrightError } from "../base/errors.js";
import type { PublicKey } from "../keys/public-key.js";
import type { VerifyOptions } from "../keys/signature.js";
import type { Certificate } from "../pki/certificate.js";
import type { Extension } from "../pki/extension.js";
import type { Name } from "../pki/name.js";
import { type CertificateRequest, requestedExtensions } from "../pki/request.js";
import { isSignedBy, isSignedByInPool, type Signed } from "../pki/signed.js";
import type { Spkac } from "../pki/spkac.js";

export interface Applicant {
  readonly subject: Name;
  readonly publicKey: PublicKey;
  readonly requested: readonly Extension[];
}

export function applicantOfRequest(request: CertificateRequest, options?: VerifyOptions): Applicant {
  assertSelfSigned(request, "request", options);
  return applicantIn(request);
}

/** For one request among many: its signature is checked on another thread. */
export async function applicantOfRequestInPool(
  request: CertificateRequest,
  options?: VerifyOptions,
): Promise<Applicant> {
  if (!(await isSignedByInPool(request, request.publicKey, options))) throw wrongSignature("request");
  return applicantIn(request);
}

function applicantIn(request: CertificateRequest): Applicant {
  return { subject: request.subject, publicKey: request.publicKey, requested: requestedExtensions(request) };
}

export function applicantOfSelfSigned(certificate: Certificate, options?: VerifyOptions): Applicant {
  assertSelfSigned(certificate, "self-signed certificate", options);
  return { subject: certificate.subject, publicKey: certificate.publicKey, requested: [] };
}

export function applicantOfSpkac(spkac: Spkac, subject: Name): Applicant {
  assertSelfSigned(spkac, "SPKAC");
  return { subject, publicKey: spkac.publicKey, requested: [] };
}

function assertSelfSigned(object: Signed & { publicKey: PublicKey }, what: string, options?: VerifyOptions): void {
  if (!isSignedBy(object, object.publicKey, options)) throw wrongSignature(what);
}

function wrongSignature(what: string): CertwrightError {
  return new CertwrightError("BAD_SIGNATURE", `the ${what}'s signature does not match its key`, {
    hint: "it was changed after it was signed, or signed with another key; ask for a new one",
  });
}
