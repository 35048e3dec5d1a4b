/**
 * A certificate authority as a library. It never prints, prompts or exits.
 *
 * ```ts
 * const ca = await openAuthority({ config: "pki/openssl.cnf", password });
 * const issued = await ca.issue({ request: csrPem, profile: "server", days: 90 });
 * await ca.revoke(issued.serial, { reason: "keyCompromise" });
 * await writeFile("ca.crl", (await ca.crl()).der);
 * await ca.close();
 * ```
 *
 * @module
 */
export { CertwrightError, type ErrorCode } from "./base/errors.js";
export { createAuthority, openAuthority } from "./library/authority.js";
export { exportKey, generateKey, parseKey } from "./library/keys.js";
export {
  createPkcs12,
  createRequest,
  createSelfSigned,
  parseCertificate,
  parseCertificates,
  parseCrl,
  parsePkcs12,
  parseRequest,
  verifyChain,
} from "./library/objects.js";
export type {
  Authority,
  Certificate,
  CertificateRecord,
  CertificateRequest,
  Crl,
  IssuedCertificate,
  KeyType,
  RevocationReason,
  Verification,
} from "./library/types.js";
