import { constants, createPrivateKey, type KeyObject, sign } from "node:crypto";
import { CertwrightError } from "../base/errors.js";
import { encodeKeyInfo, keyInfoOf } from "./key-info.js";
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
  return { publicKey: publicKeyOf(privateKey), sign: async (data, scheme) => signWith(privateKey, data, scheme) };
}

function signWith(key: KeyObject, data: Buffer, { digest, pss, identifier }: SignatureScheme): Buffer {
  try {
    if (pss === undefined) return sign(digest?.name, data, key);
    // node:crypto has no setting for the mask's digest, but takes it from a key that is restricted to it.
    const restricted = (): Buffer => encodeKeyInfo({ ...keyInfoOf(key), algorithm: identifier });
    const usable =
      pss.maskDigest === pss.digest ? key : createPrivateKey({ key: restricted(), format: "der", type: "pkcs8" });
    return sign(pss.digest.name, data, {
      key: usable,
      padding: constants.RSA_PKCS1_PSS_PADDING,
      saltLength: pss.saltLength,
    });
  } catch (cause) {
    const reason = (cause as { reason?: string }).reason ?? "the key does not allow it";
    throw new CertwrightError("UNSUPPORTED", `the key cannot sign with ${digest?.name}: ${reason}`, { cause });
  }
}
