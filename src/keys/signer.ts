import { type KeyObject, sign } from "node:crypto";
import { type PublicKey, publicKeyOf } from "./public-key.js";
import type { SignatureScheme } from "./signature.js";

/** A private key, wherever it lives. */
export interface Signer {
  readonly publicKey: PublicKey;
  /** The signature as X.509 holds it: for DSA and ECDSA, a DER sequence. */
  sign(data: Buffer, scheme: SignatureScheme): Promise<Buffer>;
  /** Ends a session with a token. */
  close?(): void;
}

export function softwareSigner(privateKey: KeyObject): Signer {
  return {
    publicKey: publicKeyOf(privateKey),
    sign: async (data, scheme) => sign(scheme.digest?.name, data, privateKey),
  };
}
