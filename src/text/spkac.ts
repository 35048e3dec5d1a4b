import { standardNames } from "../der/objects.js";
import type { Spkac } from "../pki/spkac.js";
import { beforeNul, bytesOf, harmless } from "./byte-text.js";
import { hexRows } from "./hex-dump.js";
import { publicKeyText } from "./public-key.js";

export function spkacText({ publicKey, challenge, signatureAlgorithm, signature }: Spkac): Buffer {
  const name = (oid: string): string => standardNames.byOid(oid)?.longName ?? "UNKNOWN";
  const rows = hexRows(signature.bytes, 18).map((row) => `\n      ${row}`);
  const parts = [
    `Netscape SPKI:\n  Public Key Algorithm: ${name(publicKey.algorithm.oid)}\n`,
    publicKeyText(publicKey, 4),
    challenge.length === 0 ? "" : `  Challenge String: ${harmless(beforeNul(challenge))}\n`,
    `  Signature Algorithm: ${name(signatureAlgorithm.oid)}${rows.join("")}\n`,
  ];
  return bytesOf(parts.join(""));
}
