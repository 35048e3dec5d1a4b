// A key for an issuer, in a file or in a token, before the CA uses it.
import type { KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { CertwrightError, placed, type Warn } from "../../base/errors.js";
import { readBytes } from "../../io/read.js";
import { generateKey, type KeySpec } from "../../keys/generate.js";
import { isTokenUri, openOrCreateTokenKey } from "../../keys/open-signer.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { decodePrivateKey, encodePrivateKey, STRONG_ITERATIONS } from "../../keys/private-key.js";
import { type Signer, softwareSigner } from "../../keys/signer.js";

export type NewKey = { readonly signer: Signer } & (
  | { readonly file: Buffer; readonly token?: undefined }
  | { readonly file?: undefined; readonly token: string }
);

/** Undefined leaves it unencrypted. */
export function sealKey(key: KeyObject, password: Buffer | undefined): Promise<Buffer> {
  return encodePrivateKey(key, { encryption: password && { passphrase: password, iterations: STRONG_ITERATIONS } });
}

export async function keyInFile(key: KeyObject, password: Buffer | undefined): Promise<NewKey> {
  return { signer: softwareSigner(key), file: await sealKey(key, password) };
}

export async function keyInToken(uri: string, spec: KeySpec, pin: PassphraseSource, warn: Warn): Promise<NewKey> {
  return { signer: (await openOrCreateTokenKey(uri, spec, pin, { warn })).signer, token: uri };
}

/** A key file's key, and its password if it has one. */
export async function readKeyFile(
  path: string,
  passphrase: PassphraseSource,
): Promise<{ key: KeyObject; password: Buffer | undefined }> {
  let password: Buffer | undefined;
  const noting: PassphraseSource = async () => {
    const candidates = await passphrase();
    [password] = candidates;
    return candidates;
  };
  const key = await decodePrivateKey(readBytes(path), noting).catch((error: unknown) =>
    Promise.reject(placed(error, path)),
  );
  return { key, password };
}

export interface KeyChoice {
  readonly spec: KeySpec;
  /** The key that it takes over from. The new one is kept in the same way. */
  readonly like: string | undefined;
  /** A `pkcs11:` URI, in place of that. */
  readonly token?: string | undefined;
  readonly generation: number;
  readonly passphrase: PassphraseSource;
  readonly warn: Warn;
}

export async function successorKey({
  spec,
  like = "",
  token,
  generation,
  passphrase,
  warn,
}: KeyChoice): Promise<NewKey> {
  if (token === undefined && isTokenUri(like))
    return keyInToken(successorUri(like, generation), spec, passphrase, warn);
  const password = isTokenUri(like) ? undefined : await passwordOf(like, passphrase);
  if (token === undefined) return keyInFile(generateKey(spec), password);
  // From then on, one password would have to open the earlier key and be the token's PIN.
  if (password !== undefined && !/pin-(?:source|value)=/.test(token)) {
    throw new CertwrightError(
      "USAGE",
      "the earlier key keeps its password, so the token's PIN has to come from its URI",
      {
        hint: "add ?pin-source=FILE to the URI",
      },
    );
  }
  return keyInToken(token, spec, passphrase, warn);
}

/** Where the old key has been lost, any password that was given protects the new one. */
async function passwordOf(path: string, passphrase: PassphraseSource): Promise<Buffer | undefined> {
  if (existsSync(path)) return (await readKeyFile(path, passphrase)).password;
  const [given] = await passphrase().catch((error: unknown) =>
    error instanceof CertwrightError && error.code === "PASSWORD" ? [] : Promise.reject(error),
  );
  return given?.length ? given : undefined;
}

/** The same token, with a label that ends in the generation, and no id. */
function successorUri(uri: string, generation: number): string {
  const [path = "", query] = uri.slice("pkcs11:".length).split("?");
  const parts = path.split(";").filter(Boolean);
  const label = parts.find((part) => part.startsWith("object="))?.replace(`-${generation - 1}`, "") ?? "object=ca";
  const others = parts.filter((part) => !/^(?:object|id)=/.test(part));
  return `pkcs11:${[...others, `${label}-${generation}`].join(";")}${query ? `?${query}` : ""}`;
}
