import { verify } from "node:crypto";
import { CertwrightError } from "../base/errors.js";
import { type AlgorithmIdentifier, algorithmIdentifier } from "../der/algorithm-identifier.js";
import { standardNames } from "../der/objects.js";
import * as der from "../der/writer.js";
import { DIGESTS, type Digest, KEY_TYPE_IDS, SHA256 } from "./algorithms.js";
import { keyObjectOf, type PublicKey } from "./public-key.js";

/** Everything that a signer needs to know, and the identifier that says so to a verifier. */
export interface SignatureScheme {
  readonly identifier: AlgorithmIdentifier;
  /** Undefined for EdDSA, which has its own. */
  readonly digest: Digest | undefined;
}

export interface SchemeChoice {
  /** The key's default when undefined. EdDSA keys ignore it. */
  readonly digest?: Digest | undefined;
  /** `-sigopt` values, such as `rsa_padding_mode:pss`. */
  readonly options?: readonly string[] | undefined;
}

export interface VerifyOptions {
  /** `-vfyopt` values. */
  readonly options?: readonly string[] | undefined;
}

export function chooseScheme(key: PublicKey, { digest = SHA256 }: SchemeChoice = {}): SignatureScheme {
  if (key.type === "ed25519" || key.type === "ed448") {
    return { identifier: algorithmIdentifier(KEY_TYPE_IDS[key.type]), digest: undefined };
  }
  const oid = key.type && digest.signatures[key.type];
  if (oid === undefined) {
    const type = standardNames.longName(key.algorithm.oid);
    throw new CertwrightError("UNSUPPORTED", `a key of the type ${type} cannot sign with ${digest.name}`);
  }
  return { identifier: algorithmIdentifier(oid, key.type === "rsa" ? der.NULL : undefined), digest };
}

/** The scheme that an identifier names, or undefined when it is none that `key` can have signed with. */
export function schemeOf(identifier: AlgorithmIdentifier, key: PublicKey): SignatureScheme | undefined {
  const { type } = key;
  if (type === "ed25519" || type === "ed448") {
    return identifier.oid === KEY_TYPE_IDS[type] ? { identifier, digest: undefined } : undefined;
  }
  const digest = type && DIGESTS.find(({ signatures }) => signatures[type] === identifier.oid);
  return digest && { identifier, digest };
}

export function verifySignature(
  key: PublicKey,
  identifier: AlgorithmIdentifier,
  data: Buffer,
  signature: Buffer,
  _options: VerifyOptions = {},
): boolean {
  const scheme = schemeOf(identifier, key);
  return scheme !== undefined && verify(scheme.digest?.name, data, keyObjectOf(key), signature);
}
