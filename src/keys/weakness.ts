import { bytesToNumber } from "../base/hex.js";
import type { Digest } from "./algorithms.js";
import { modulusBits, type PublicKey } from "./public-key.js";

/** NIST SP 800-131A: 112 bits of strength. */
const LEAST_MODULUS_BITS = 2048;
const LEAST_CURVE_BYTES = 28;

const P = 2n ** 255n - 19n;
const OF_ORDER_8 = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n;
/** The y coordinates of Ed25519's eight points of small order. */
const SMALL_ORDER = [0n, 1n, P - 1n, OF_ORDER_8, P - OF_ORDER_8];

export function keyWeakness(key: PublicKey): string | undefined {
  if (key.type === "ed25519") {
    const y = BigInt.asUintN(255, bytesToNumber(Buffer.from(key.keyBytes).reverse())) % P;
    return SMALL_ORDER.includes(y) ? "the Ed25519 key is a point of small order, for which anyone can sign" : undefined;
  }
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
