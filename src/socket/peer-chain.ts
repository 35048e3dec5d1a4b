// The certificates that a peer has sent. Node has two ways to get at them, and each has a flaw.
import type { X509Certificate } from "node:crypto";
import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import { unlessMalformed } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { type Certificate, parseCertificate } from "../pki/certificate.js";

/** From the leaf up. Node follows the first issuer that fits, and leaves all others out. */
export function linkedCertificates(socket: TLSSocket): Certificate[] {
  const seen = new Set<DetailedPeerCertificate>();
  // A self-signed certificate is given as its own issuer.
  for (let link = socket.getPeerCertificate(true); link?.raw && !seen.has(link); link = link.issuerCertificate)
    seen.add(link);
  return [...seen].map(({ raw }) => parseCertificate(raw));
}

/** About what OpenSSL keeps for a certificate, beside two copies of its bytes. */
const OVERHEAD_BYTES = 4096;
let lostBytes = 0;

/**
 * Every certificate after the leaf. Node takes them out of the session and never frees them, so strangers could fill
 * the memory this way. Once the allowance for that is used up, there are none.
 */
export function takeAllIntermediates(socket: TLSSocket): Certificate[] {
  if (lostBytes > LIMITS.peerChainBytes) return [];
  const all: X509Certificate[] = [];
  for (let link = socket.getPeerX509Certificate(); link; link = link.issuerCertificate) all.push(link);
  const intermediates = all.slice(1).map(({ raw }) => raw);
  for (const { length } of intermediates) lostBytes += 2 * length + OVERHEAD_BYTES;
  return intermediates.flatMap((bytes) => unlessMalformed(() => parseCertificate(bytes)) ?? []);
}
