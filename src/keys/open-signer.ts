import { placed } from "../base/errors.js";
import { readBytes } from "../io/read.js";
import type { KeySpec } from "./generate.js";
import type { PassphraseSource } from "./passphrase.js";
import { withoutSecrets } from "./pkcs11/uri.js";
import { decodePrivateKey } from "./private-key.js";
import { type Signer, type SignerOptions, softwareSigner } from "./signer.js";

export function isTokenUri(reference: string): boolean {
  return /^pkcs11:/i.test(reference);
}

/** How a message names a key. A URI may carry a PIN. */
export function keyName(reference: string): string {
  return isTokenUri(reference) ? withoutSecrets(reference) : reference;
}

/** `reference` is a key file's path or a `pkcs11:` URI. For a token, the pass phrase is its PIN. */
export async function openSigner(
  reference: string,
  passphrase: PassphraseSource,
  options: SignerOptions = {},
): Promise<Signer> {
  try {
    if (!isTokenUri(reference)) return softwareSigner(await decodePrivateKey(readBytes(reference), passphrase));
    const { openTokenKey } = await import("./pkcs11/token-signer.js");
    return (await openTokenKey(reference, passphrase, options)).signer;
  } catch (error) {
    throw placed(error, keyName(reference));
  }
}

/** Makes a key like `spec` in the token if none matches `uri`. One that is there already is used, whatever its type. */
export async function openOrCreateTokenKey(
  uri: string,
  spec: KeySpec,
  passphrase: PassphraseSource,
  { warn }: Pick<SignerOptions, "warn"> = {},
): Promise<{ signer: Signer; created: boolean }> {
  try {
    const { openTokenKey } = await import("./pkcs11/token-signer.js");
    return await openTokenKey(uri, passphrase, { warn, create: spec });
  } catch (error) {
    throw placed(error, keyName(uri));
  }
}
