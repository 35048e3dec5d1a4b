// The block ciphers that protect key files, all in CBC mode with PKCS#7 padding.
import { createCipheriv, createDecipheriv } from "node:crypto";
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";

export interface Cipher {
  /** As in `DEK-Info` and as OpenSSL names its OID. */
  readonly name: string;
  readonly keyBytes: number;
  readonly blockBytes: number;
}

const sized = (family: string): Cipher[] =>
  [128, 192, 256].map((bits) => ({ name: `${family}-${bits}-CBC`, keyBytes: bits / 8, blockBytes: 16 }));

const CIPHERS: readonly Cipher[] = [
  ...["AES", "CAMELLIA", "ARIA"].flatMap(sized),
  { name: "DES-EDE3-CBC", keyBytes: 24, blockBytes: 8 },
  { name: "DES-EDE-CBC", keyBytes: 16, blockBytes: 8 },
  { name: "DES-CBC", keyBytes: 8, blockBytes: 8 },
  { name: "RC2-CBC", keyBytes: 16, blockBytes: 8 },
  { name: "RC2-64-CBC", keyBytes: 8, blockBytes: 8 },
  { name: "RC2-40-CBC", keyBytes: 5, blockBytes: 8 },
];

/** Also by the short spellings of the command line, such as `aes256` and `des3`. */
export function findCipher(text: string): Cipher | undefined {
  const name = text
    .toUpperCase()
    .replace(/^DES3$/, "DES-EDE3-CBC")
    .replace(/^(DES|RC2)$/, "$1-CBC")
    .replace(/^([A-Z]+)(\d{3})$/, "$1-$2-CBC");
  return CIPHERS.find((cipher) => cipher.name === name);
}

export function cipherNamed(text: string): Cipher {
  const cipher = findCipher(text);
  if (cipher !== undefined) return cipher;
  throw new CertwrightError("UNSUPPORTED", `the cipher ${quoted(text)} is not supported for keys`, {
    hint: "aes-256-cbc is the usual one",
  });
}

export interface Keying {
  readonly cipher: Cipher;
  readonly key: Buffer;
  readonly iv: Buffer;
}

export async function encipher(keying: Keying, data: Buffer): Promise<Buffer> {
  const count = keying.cipher.blockBytes - (data.length % keying.cipher.blockBytes);
  return runBlocks(keying, Buffer.concat([data, Buffer.alloc(count, count)]), true);
}

/** Undefined when the padding is wrong, which is how a wrong pass phrase mostly shows. */
export async function decipher(keying: Keying, data: Buffer): Promise<Buffer | undefined> {
  const { blockBytes } = keying.cipher;
  if (data.length % blockBytes !== 0 || keying.iv.length !== blockBytes) return undefined;
  const plain = await runBlocks(keying, data, false);
  const count = plain.at(-1) ?? 0;
  const isPadded = count >= 1 && count <= blockBytes && plain.subarray(-count).every((byte) => byte === count);
  return isPadded ? plain.subarray(0, -count) : undefined;
}

async function runBlocks({ cipher, key, iv }: Keying, data: Buffer, encrypts: boolean): Promise<Buffer> {
  if (cipher.name.startsWith("RC2")) return (await import("./rc2.js")).runRc2(key, iv, data, encrypts);
  // node:crypto has no single DES, but triple DES with one key three times is the same thing.
  const [name, fullKey] =
    cipher.name === "DES-CBC" ? ["DES-EDE3-CBC", Buffer.concat([key, key, key])] : [cipher.name, key];
  const stream = (encrypts ? createCipheriv : createDecipheriv)(name, fullKey, iv).setAutoPadding(false);
  return Buffer.concat([stream.update(data), stream.final()]);
}
