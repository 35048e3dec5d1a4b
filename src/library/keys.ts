import type { KeyObject } from "node:crypto";
import { keySpecNamed } from "../ca/key-choice.js";
import { generateKeyInBackground } from "../keys/generate.js";
import { decodePrivateKey, encodePrivateKey, STRONG_ITERATIONS } from "../keys/private-key.js";
import type { Encoded, KeyType } from "./types.js";
import { bytesOf, passphraseOf } from "./views.js";

/** A new private key, on the curve P-256 by default. */
export async function generateKey(type?: KeyType): Promise<KeyObject> {
  return generateKeyInBackground(keySpecNamed(type));
}

/** Reads a private key: PKCS#8 or traditional, PEM or DER, encrypted or not. */
export async function parseKey(
  input: Encoded,
  options: { readonly password?: Encoded | undefined } = {},
): Promise<KeyObject> {
  return decodePrivateKey(bytesOf(input), passphraseOf(options.password));
}

/** A private key as PKCS#8 PEM, encrypted with AES-256 if a password is given. */
export async function exportKey(
  key: KeyObject,
  { password }: { readonly password?: Encoded | undefined } = {},
): Promise<string> {
  const encryption =
    password === undefined ? undefined : { passphrase: Buffer.from(password), iterations: STRONG_ITERATIONS };
  return (await encodePrivateKey(key, { encryption })).toString();
}
