import { createHash } from "node:crypto";
import { colonHex } from "../base/hex.js";
import type { Digest } from "../keys/algorithms.js";

/** The name that OpenSSL 3 gives a digest: `SHA1`, `SHA2-256`, `SHA2-512/224`, `RIPEMD-160`. */
export function digestLabel({ name }: Digest): string {
  return name
    .replace("512-", "512/")
    .replace(/^sha(?=\d{3})/, "sha2-")
    .replace(/^(?:ripemd|blake2.)/, "$&-")
    .toUpperCase();
}

export function fingerprintLine(bytes: Buffer, digest: Digest, label: string = digestLabel(digest)): string {
  return `${label} Fingerprint=${colonHex(createHash(digest.name).update(bytes).digest())}\n`;
}
