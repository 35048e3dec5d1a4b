// RFC 7292 appendix B. node:crypto has the digests, but not this way of chaining them.
import { hash } from "node:crypto";
import { decodeBytes } from "../base/text.js";
import type { Digest } from "./algorithms.js";

export const KdfPurpose = { key: 1, iv: 2, mac: 3 } as const;

/** No password at all is another thing than the empty one, and files of both kinds exist. */
export type Password = Buffer | undefined;

export interface Pkcs12Derivation {
  readonly digest: Digest;
  readonly salt: Buffer;
  readonly iterations: number;
}

export function pkcs12Kdf(
  password: Password,
  { digest, salt, iterations }: Pkcs12Derivation,
  purpose: number,
  length: number,
): Buffer {
  const blockBytes = digest.name.startsWith("sha3-")
    ? 200 - 2 * digest.bytes
    : /^(?:sha384|sha512|blake2b)/.test(digest.name)
      ? 128
      : 64;
  const repeated = (bytes: Buffer): Buffer =>
    bytes.length === 0 ? bytes : Buffer.alloc(Math.ceil(bytes.length / blockBytes) * blockBytes, bytes);
  const wide = password === undefined ? Buffer.alloc(0) : Buffer.from(`${decodeBytes(password)}\0`, "utf16le").swap16();
  const input = Buffer.concat([Buffer.alloc(blockBytes, purpose), repeated(salt), repeated(wide)]);
  const output: Buffer[] = [];
  while (output.length * digest.bytes < length) {
    let block: Buffer = input;
    for (let round = 0; round < iterations; round++) block = hash(digest.name, block, "buffer");
    output.push(block);
    for (let start = blockBytes; start < input.length; start += blockBytes) {
      for (let at = blockBytes - 1, carry = 1; at >= 0; at--, carry >>= 8) {
        carry += input.readUInt8(start + at) + block.readUInt8(at % block.length);
        input[start + at] = carry;
      }
    }
  }
  return Buffer.concat(output).subarray(0, length);
}
