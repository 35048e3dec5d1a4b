// The CAs that a server names when it asks for a certificate, so that a client with several can choose.
import { generateKeyPairSync } from "node:crypto";
import { LIMITS } from "../base/limits.js";
import { encodePem } from "../der/pem.js";
import * as der from "../der/writer.js";
import { publicKeyOf } from "../keys/public-key.js";
import { encodeCertificateFields } from "../pki/certificate.js";
import { explicitTrust } from "../pki/validation/chain.js";
import type { TrustStore } from "../pki/validation/issuers.js";
import { TLS_CLIENT } from "../pki/validation/purpose.js";

/**
 * For the `ca` of node:tls, which is the only way to have names sent. OpenSSL would also build chains from those
 * certificates, ours and the client's, and Node never ends one where two CAs have signed each other. So it gets
 * stand-ins, with the names of the CAs and a key that cannot sign. Too many are not named at all, which means "any".
 */
export function clientCaStandIns(trust: TrustStore): string[] {
  const taken = trust.certificates().filter((ca) => explicitTrust(ca, { trust, purpose: TLS_CLIENT }) !== false);
  const named = [...new Map(taken.map((ca) => [ca.subject.der.toString("latin1"), ca])).values()];
  if (named.reduce((sum, { subject }) => sum + subject.der.length + 2, 0) > LIMITS.clientCaNameBytes) return [];
  const publicKey = publicKeyOf(generateKeyPairSync("x25519").publicKey);
  return named.map((ca) => {
    const body = encodeCertificateFields({ ...ca, publicKey, extensions: [] });
    return encodePem("CERTIFICATE", der.sequence(body, ca.signatureAlgorithm.der, der.bitString(ca.signature.bytes)));
  });
}
