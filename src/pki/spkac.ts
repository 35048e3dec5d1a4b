// Netscape's SignedPublicKeyAndChallenge, which browsers made for the <keygen> element.
import { malformed } from "../base/errors.js";
import { decodeBase64 } from "../der/pem.js";
import { Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { type PublicKey, readPublicKey } from "../keys/public-key.js";
import type { SignatureScheme } from "../keys/signature.js";
import type { Signer } from "../keys/signer.js";
import { parseSigned, type Signed, sign } from "./signed.js";

export interface Spkac extends Signed {
  readonly publicKey: PublicKey;
  /** An IA5String's bytes. */
  readonly challenge: Buffer;
}

export function decodeSpkac(base64: string): Spkac {
  const bytes = decodeBase64(base64);
  if (bytes === undefined) throw malformed("the SPKAC is not valid base64");
  return parseSpkac(bytes);
}

export function parseSpkac(bytes: Buffer): Spkac {
  return parseSigned(bytes, "SPKAC", (fields) => ({
    publicKey: readPublicKey(fields),
    challenge: fields.element(Tag.ia5String).content,
  }));
}

export async function signSpkac(challenge: string, signer: Signer, scheme: SignatureScheme): Promise<Spkac> {
  return parseSpkac(await sign(der.sequence(signer.publicKey.der, der.text(Tag.ia5String, challenge)), signer, scheme));
}
