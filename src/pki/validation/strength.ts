// OpenSSL's security levels, in bits of work, from NIST SP 800-57.
import { unlessMalformed } from "../../base/errors.js";
import type { Oid } from "../../der/oid.js";
import { modulusBits, type PublicKey } from "../../keys/public-key.js";
import { digestOf } from "../../keys/signature.js";
import type { Certificate } from "../certificate.js";

const LEVEL_BITS = [0, 80, 112, 128, 192, 256];
const MODULUS_FOR_LEVEL = [0, 1024, 2048, 3072, 7680, 15360];

/** The algorithms of one fixed strength, by the identifier of their keys. */
const FIXED_BITS: Readonly<Record<Oid, number>> = {
  "1.3.101.110": 128, // X25519
  "1.3.101.111": 224, // X448
  "1.3.101.112": 128, // Ed25519
  "1.3.101.113": 224, // Ed448
  "2.16.840.1.101.3.4.3.17": 128, // ML-DSA-44
  "2.16.840.1.101.3.4.3.18": 192, // ML-DSA-65
  "2.16.840.1.101.3.4.3.19": 256, // ML-DSA-87
  "2.16.840.1.101.3.4.4.1": 128, // ML-KEM-512
  "2.16.840.1.101.3.4.4.2": 192, // ML-KEM-768
  "2.16.840.1.101.3.4.4.3": 256, // ML-KEM-1024
};

function bitsFor(level: number): number {
  return LEVEL_BITS[Math.min(level, 5)] ?? 0;
}

export function keyMeetsLevel(key: PublicKey, level: number): boolean {
  if (level <= 0) return true;
  const fixed = FIXED_BITS[key.algorithm.oid];
  if (fixed !== undefined) return fixed >= bitsFor(level);
  // A point is one coordinate or two, after a byte that says which.
  if (key.type === "ec") return (key.keyBytes.length - 1) * (key.keyBytes[0] === 4 ? 2 : 4) >= bitsFor(level);
  return (unlessMalformed(() => modulusBits(key)) ?? 0) >= (MODULUS_FOR_LEVEL[Math.min(level, 5)] ?? 0);
}

export function digestMeetsLevel({ signatureAlgorithm }: Certificate, issuerKey: PublicKey, level: number): boolean {
  if (level <= 0) return true;
  if (issuerKey.algorithm.oid in FIXED_BITS) return keyMeetsLevel(issuerKey, level);
  const digest = unlessMalformed(() => digestOf(signatureAlgorithm));
  return digest !== undefined && !digest.weak && digest.bytes * 4 >= bitsFor(level);
}
