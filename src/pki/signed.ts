import { CertwrightError, malformed } from "../base/errors.js";
import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { type BitString, type DerReader, readSequence } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import type { PublicKey } from "../keys/public-key.js";
import { type SignatureScheme, type VerifyOptions, verifySignature, verifySignatureInPool } from "../keys/signature.js";
import type { Signer } from "../keys/signer.js";

/** The envelope that certificates, requests, CRLs and SPKACs share. */
export interface Signed {
  /** The whole object, as it was read. */
  readonly der: Buffer;
  /** The bytes that the signature covers. */
  readonly signedBytes: Buffer;
  readonly signatureAlgorithm: AlgorithmIdentifier;
  readonly signature: BitString;
}

export function parseSigned<T>(bytes: Buffer, what: string, readFields: (fields: DerReader) => T): T & Signed {
  return decoding(what, () =>
    readSequence(bytes, (parts) => {
      const body = parts.element(Tag.sequence);
      return Object.assign(body.read(readFields) as T & object, {
        der: bytes,
        signedBytes: body.raw,
        signatureAlgorithm: readAlgorithmIdentifier(parts),
        signature: parts.bitString(),
      });
    }),
  );
}

/** Says in a decoding error what was being decoded. */
export function decoding<T>(what: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof CertwrightError) || error.code !== "MALFORMED") throw error;
    throw malformed(`not a valid ${what}: ${error.message}`, { at: error.at, hint: error.hint });
  }
}

/** Signs `body` and puts it in its envelope. */
export async function sign(body: Buffer, signer: Signer, scheme: SignatureScheme): Promise<Buffer> {
  return envelope(body, scheme, await signer.sign(body, scheme));
}

export function envelope(body: Buffer, scheme: SignatureScheme, signature: Buffer): Buffer {
  return der.sequence(body, scheme.identifier.der, der.bitString(signature));
}

/** Throws only for an algorithm or key that cannot be used at all. */
export function isSignedBy(object: Signed, key: PublicKey, options?: VerifyOptions): boolean {
  const { signedBytes, signatureAlgorithm, signature } = object;
  return signature.unusedBits === 0 && verifySignature(key, signatureAlgorithm, signedBytes, signature.bytes, options);
}

export async function isSignedByInPool(object: Signed, key: PublicKey, options?: VerifyOptions): Promise<boolean> {
  const { signedBytes, signatureAlgorithm, signature } = object;
  return (
    signature.unusedBits === 0 && verifySignatureInPool(key, signatureAlgorithm, signedBytes, signature.bytes, options)
  );
}
