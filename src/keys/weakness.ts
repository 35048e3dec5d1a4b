import type { Digest } from "./algorithms.js";
import { modulusBits, type PublicKey } from "./public-key.js";

/** NIST SP 800-131A: 112 bits of strength. */
const LEAST_MODULUS_BITS = 2048;
const LEAST_CURVE_BYTES = 28;

export function keyWeakness(key: PublicKey): string | undefined {
  if (key.type === "ec") {
    const coordinateBytes = (key.keyBytes.length - 1) / ((key.keyBytes[0] ?? 0) >= 4 ? 2 : 1);
    return coordinateBytes < LEAST_CURVE_BYTES
      ? "an elliptic curve of under 224 bits is weak; use P-256 or larger"
      : undefined;
  }
  const bits = modulusBits(key) ?? Infinity;
  return bits < LEAST_MODULUS_BITS
    ? `a ${bits}-bit ${key.type?.toUpperCase()} key is weak; use ${LEAST_MODULUS_BITS} bits or more`
    : undefined;
}

export function digestWeakness(digest: Digest | undefined): string | undefined {
  return digest?.weak ? `${digest.name} is a weak digest, and clients refuse its signatures; use sha256` : undefined;
}
