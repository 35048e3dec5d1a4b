// Between the library's plain values and the ones inside. What is costly is worked out when it is read.
import { CertwrightError } from "../base/errors.js";
import { encodePem } from "../der/pem.js";
import type { PassphraseSource } from "../keys/passphrase.js";
import { keyObjectOf } from "../keys/public-key.js";
import { certificatePem, type Certificate as Parsed } from "../pki/certificate.js";
import type { Crl as ParsedCrl } from "../pki/crl.js";
import type { CertificateRequest as ParsedRequest } from "../pki/request.js";
import { fingerprintOf, revokedIn, summarizeCertificate, summarizeCrl, summarizeRequest } from "../text/summary.js";
import type { Certificate, CertificateRequest, Crl, Encoded } from "./types.js";

export function bytesOf(input: Encoded | { readonly der: Buffer }): Buffer {
  if (typeof input === "string" || input instanceof Uint8Array) return Buffer.from(input);
  if (Buffer.isBuffer(input?.der)) return input.der;
  throw new CertwrightError("USAGE", "expected PEM text or the bytes of a file");
}

export function passphraseOf(password: Encoded | undefined): PassphraseSource {
  return async () => {
    if (password === undefined) throw new CertwrightError("PASSWORD", "a password is needed, and none is given");
    return [Buffer.from(password)];
  };
}

export function certificateView(certificate: Parsed): Certificate {
  const { keyType: _, ...summary } = summarizeCertificate(certificate);
  return {
    ...summary,
    der: certificate.der,
    pem: certificatePem(certificate),
    get fingerprint() {
      return fingerprintOf(certificate);
    },
    get publicKey() {
      return keyObjectOf(certificate.publicKey);
    },
  };
}

export function requestView(request: ParsedRequest): CertificateRequest {
  const { subject, commonName, names } = summarizeRequest(request);
  const { der } = request;
  return {
    subject,
    commonName,
    names,
    publicKey: keyObjectOf(request.publicKey),
    der,
    pem: encodePem("CERTIFICATE REQUEST", der),
  };
}

export function crlView(crl: ParsedCrl): Crl {
  const { isDelta: _, ...summary } = summarizeCrl(crl);
  let revoked: Crl["revoked"] | undefined;
  return {
    ...summary,
    der: crl.der,
    get pem() {
      return encodePem("X509 CRL", crl.der);
    },
    get revoked() {
      revoked ??= [...revokedIn(crl)];
      return revoked;
    },
  };
}
