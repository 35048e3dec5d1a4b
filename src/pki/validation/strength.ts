// OpenSSL's security levels, in bits of work, from NIST SP 800-57.
import { unlessMalformed } from "../../base/errors.js";
import { modulusBits, type PublicKey } from "../../keys/public-key.js";
import { digestOf } from "../../keys/signature.js";
import type { Certificate } from "../certificate.js";

const LEVEL_BITS = [0, 80, 112, 128, 192, 256];
const MODULUS_FOR_LEVEL = [0, 1024, 2048, 3072, 7680, 15360];

function bitsFor(level: number): number {
  return LEVEL_BITS[Math.min(level, 5)] ?? 0;
}

export function keyMeetsLevel(key: PublicKey, level: number): boolean {
  if (level <= 0) return true;
  if (key.type === "ed25519" || key.type === "ed448") return (key.type === "ed448" ? 224 : 128) >= bitsFor(level);
  // A point is one coordinate or two, after a byte that says which.
  if (key.type === "ec") return (key.keyBytes.length - 1) * (key.keyBytes[0] === 4 ? 2 : 4) >= bitsFor(level);
  return (unlessMalformed(() => modulusBits(key)) ?? 0) >= (MODULUS_FOR_LEVEL[Math.min(level, 5)] ?? 0);
}

export function digestMeetsLevel({ signatureAlgorithm }: Certificate, issuerKey: PublicKey, level: number): boolean {
  if (level <= 0) return true;
  if (issuerKey.type === "ed25519" || issuerKey.type === "ed448") return keyMeetsLevel(issuerKey, level);
  const digest = unlessMalformed(() => digestOf(signatureAlgorithm));
  return digest !== undefined && !digest.weak && digest.bytes * 4 >= bitsFor(level);
}
