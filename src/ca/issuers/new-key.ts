// A key for an issuer, in a file or in a token, before the CA uses it.
import type { KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { CertwrightError, placed, type Warn } from "../../base/errors.js";
import { readBytes } from "../../io/read.js";
import { isStream } from "../../io/write.js";
import { generateKey, type KeySpec } from "../../keys/generate.js";
import { isTokenUri, openOrCreateTokenKey } from "../../keys/open-signer.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { decodePrivateKey, encodePrivateKey, STRONG_ITERATIONS } from "../../keys/private-key.js";
import { type Signer, softwareSigner } from "../../keys/signer.js";
import type { Operator } from "./keyring.js";

export type NewKey = {
  readonly signer: Signer;
  /** The token had it already. */
  readonly wasThere?: boolean;
} & ({ readonly file: Buffer; readonly token?: undefined } | { readonly file?: undefined; readonly token: string });

/** Undefined leaves it unencrypted. */
export function sealKey(key: KeyObject, password: Buffer | undefined): Promise<Buffer> {
  return encodePrivateKey(key, { encryption: password && { passphrase: password, iterations: STRONG_ITERATIONS } });
}

export async function keyInFile(key: KeyObject, password: Buffer | undefined): Promise<NewKey> {
  return { signer: softwareSigner(key), file: await sealKey(key, password) };
}

export async function keyInToken(uri: string, spec: KeySpec, pin: PassphraseSource, warn: Warn): Promise<NewKey> {
  const { signer, created } = await openOrCreateTokenKey(uri, spec, pin, { warn });
  return { signer, token: uri, wasThere: !created };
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
}

export async function successorKey(
  { spec, like = "", token, generation }: KeyChoice,
  { passphrase, hasPassword, warn }: Operator,
): Promise<NewKey> {
  if (isTokenUri(like)) return keyInToken(token ?? successorUri(like, generation), spec, passphrase, warn);
  // A pipe has been read already, and what came through it says nothing of how the key is stored.
  const isStored = existsSync(like) && !isStream(like);
  const password = isStored ? (await readKeyFile(like, passphrase)).password : await anyPassword(passphrase);
  if (token === undefined) {
    if (password === undefined && (hasPassword || !isStored)) {
      const why = isStored ? "the old one is not" : "no password is given";
      warn(
        `the new key is not encrypted, because ${why}; to change that, run certwright issuer password --new-password-file FILE`,
      );
    }
    return keyInFile(generateKey(spec), password);
  }
  // From then on, one password would have to open the earlier key and be the token's PIN.
  if (isStored && password !== undefined && !/pin-(?:source|value)=/i.test(token)) {
    throw new CertwrightError(
      "USAGE",
      "the earlier key keeps its password, so the token's PIN has to come from its URI",
      { hint: "add ?pin-source=FILE to the URI" },
    );
  }
  return keyInToken(token, spec, passphrase, warn);
}

async function anyPassword(passphrase: PassphraseSource): Promise<Buffer | undefined> {
  const [given] = await passphrase().catch((error: unknown) =>
    error instanceof CertwrightError && error.code === "PASSWORD" ? [] : Promise.reject(error),
  );
  return given?.length ? given : undefined;
}

/** The same token, with a label that ends in the generation, and no id. */
function successorUri(uri: string, generation: number): string {
  const [, path = "", query = ""] = /^pkcs11:([^?]*)(.*)$/is.exec(uri) ?? [];
  const parts = path.split(";").filter(Boolean);
  const named = parts.find((part) => /^object=/i.test(part));
  const id = parts.find((part) => /^id=/i.test(part));
  // Two keys that are known by their ids alone, such as a root's and its issuer's, must not get one label.
  const label = named ?? `object=ca${id ? `-${id.slice("id=".length).replace(/\W/g, "")}` : ""}`;
  const stem = generation > 2 ? label.replace(new RegExp(`-${generation - 1}$`), "") : label;
  const others = parts.filter((part) => part !== named && part !== id);
  return `pkcs11:${[...others, `${stem}-${generation}`].join(";")}${query}`;
}
