// Flattened JSON Web Signatures as RFC 8555 §6.2 restricts them.
import { createPublicKey, type KeyObject } from "node:crypto";
import { calculateJwkThumbprint, flattenedVerify } from "jose";
import { z } from "zod";
import { parseJson } from "./context.js";
import { Problem } from "./problem.js";

const ALGORITHMS = ["ES256", "ES384", "ES512", "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "EdDSA"];
export const MAC_ALGORITHMS = ["HS256", "HS384", "HS512"];

const base64url = z.string().regex(/^[\w-]*$/);

export const JWS = z.strictObject({ protected: base64url, payload: base64url, signature: base64url });

const HEADER = z.object({
  alg: z.string(),
  url: z.string(),
  nonce: z.string().optional(),
  kid: z.string().optional(),
  jwk: z.record(z.string(), z.unknown()).optional(),
  crit: z.undefined().optional(),
});

export type Jws = z.infer<typeof JWS>;
export type Header = z.infer<typeof HEADER>;

export const textOf = (encoded: string): string => Buffer.from(encoded, "base64url").toString();

export function headerOf(jws: Jws, algorithms: readonly string[] = ALGORITHMS): Header {
  const header = parseJson(HEADER, textOf(jws.protected), "the protected header");
  if (!algorithms.includes(header.alg))
    throw new Problem("badSignatureAlgorithm", "that algorithm is not accepted", { members: { algorithms } });
  if ((header.jwk === undefined) === (header.kid === undefined))
    throw new Problem("malformed", "the header needs one of jwk and kid");
  return header;
}

export async function assertSigned(jws: Jws, key: KeyObject | Uint8Array): Promise<void> {
  await flattenedVerify(jws, key).catch(() =>
    Promise.reject(new Problem("unauthorized", "the signature does not verify")),
  );
}

export interface AccountKey {
  readonly object: KeyObject;
  /** With its required members alone. */
  readonly jwk: string;
  readonly thumbprint: string;
}

export async function accountKeyOf(jwk: Header["jwk"]): Promise<AccountKey> {
  const refuse = (why: string): Problem => new Problem("badPublicKey", why);
  if (jwk === undefined) throw new Problem("malformed", "this request needs a jwk, not a kid");
  if ("d" in jwk) throw refuse("the jwk holds a private key");
  let object: KeyObject;
  try {
    object = createPublicKey({ key: jwk, format: "jwk" });
  } catch {
    throw refuse("the jwk is not a valid public key");
  }
  const { modulusLength = 2048, publicExponent = 65537n } = object.asymmetricKeyDetails ?? {};
  if (modulusLength < 2048 || modulusLength > 8192 || publicExponent < 3n || publicExponent >= 2n ** 32n)
    throw refuse("an RSA key has from 2048 to 8192 bits, and a small exponent");
  const plain = object.export({ format: "jwk" });
  return {
    object,
    jwk: JSON.stringify(plain),
    thumbprint: await calculateJwkThumbprint(plain as Parameters<typeof calculateJwkThumbprint>[0]),
  };
}

const imported = new Map<string, KeyObject>();

/** Importing a key costs more than checking a signature with it. */
export function storedKey(jwk: string): KeyObject {
  if (imported.size > 10_000) imported.clear();
  const key = imported.get(jwk) ?? createPublicKey({ key: JSON.parse(jwk), format: "jwk" });
  imported.set(jwk, key);
  return key;
}
