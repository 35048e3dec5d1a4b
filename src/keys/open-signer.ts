import { placed } from "../base/errors.js";
import { readBytes } from "../io/read.js";
import type { PassphraseSource } from "./passphrase.js";
import { decodePrivateKey } from "./private-key.js";
import { type Signer, softwareSigner } from "./signer.js";

export function isTokenUri(reference: string): boolean {
  return /^pkcs11:/i.test(reference);
}

/** How a message names a key. A URI may carry a PIN. */
export function keyName(reference: string): string {
  return isTokenUri(reference) ? reference.replace(/[;?&]?pin-value=[^;&?]*/gi, "") : reference;
}

/** `reference` is a key file's path or a `pkcs11:` URI. For a token, the pass phrase is its PIN. */
export async function openSigner(reference: string, passphrase: PassphraseSource): Promise<Signer> {
  try {
    if (isTokenUri(reference))
      return await (await import("./pkcs11/token-signer.js")).openTokenSigner(reference, passphrase);
    return softwareSigner(await decodePrivateKey(readBytes(reference), passphrase));
  } catch (error) {
    throw placed(error, keyName(reference));
  }
}
