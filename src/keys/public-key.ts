import { createHash, createPublicKey, type KeyObject } from "node:crypto";
import { CertwrightError } from "../base/errors.js";
import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { standardNames } from "../der/objects.js";
import { encodePem } from "../der/pem.js";
import { type DerReader, readDer } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import { type KeyType, keyTypeOf } from "./algorithms.js";

/** A SubjectPublicKeyInfo (RFC 5280 §4.1.2.7). It may be of a type that cannot be used, only shown. */
export interface PublicKey {
  readonly der: Buffer;
  readonly algorithm: AlgorithmIdentifier;
  /** The content of the BIT STRING. */
  readonly keyBytes: Buffer;
  readonly type: KeyType | undefined;
}

export function readPublicKey(reader: DerReader): PublicKey {
  const element = reader.element(Tag.sequence);
  return element.read((fields) => {
    const algorithm = readAlgorithmIdentifier(fields);
    return { der: element.raw, algorithm, keyBytes: fields.bitString().bytes, type: keyTypeOf(algorithm.oid) };
  });
}

export function parsePublicKey(bytes: Buffer): PublicKey {
  return readDer(bytes, readPublicKey);
}

/** The public half of a private or public key. */
export function publicKeyOf(key: KeyObject): PublicKey {
  const publicHalf = key.type === "public" ? key : createPublicKey(key);
  return parsePublicKey(publicHalf.export({ type: "spki", format: "der" }));
}

const imported = new WeakMap<PublicKey, KeyObject>();

export function keyObjectOf(key: PublicKey): KeyObject {
  const object = imported.get(key) ?? importKey(key);
  imported.set(key, object);
  return object;
}

function importKey(key: PublicKey): KeyObject {
  try {
    // PKCS#1 imports thirty times as fast as SPKI.
    if (key.type === "rsa") return createPublicKey({ key: key.keyBytes, format: "der", type: "pkcs1" });
    return createPublicKey({ key: key.der, format: "der", type: "spki" });
  } catch (cause) {
    const algorithm = standardNames.longName(key.algorithm.oid);
    throw key.type === undefined
      ? new CertwrightError("UNSUPPORTED", `public keys of the type ${algorithm} are not supported`, { cause })
      : new CertwrightError("MALFORMED", `the ${algorithm} public key is not valid`, { cause });
  }
}

/** Also true where only the encodings differ, as with a compressed point. */
export function sameKey(a: PublicKey, b: PublicKey): boolean {
  return a.der.equals(b.der) || (a.type === b.type && a.type !== undefined && keyObjectOf(a).equals(keyObjectOf(b)));
}

/** RFC 5280 §4.2.1.2, method 1. */
export function keyIdentifier(key: PublicKey): Buffer {
  return createHash("sha1").update(key.keyBytes).digest();
}

/** The size of an RSA or DSA modulus. */
export function modulusBits(key: PublicKey): number | undefined {
  const hasModulus = key.type === "rsa" || key.type === "rsa-pss" || key.type === "dsa";
  return hasModulus ? keyObjectOf(key).asymmetricKeyDetails?.modulusLength : undefined;
}

export function publicKeyPem(key: PublicKey): string {
  return encodePem("PUBLIC KEY", key.der);
}
