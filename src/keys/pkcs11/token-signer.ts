import { hash } from "node:crypto";
import { CertwrightError } from "../../base/errors.js";
import { bytesToNumber } from "../../base/hex.js";
import { algorithmIdentifier } from "../../der/algorithm-identifier.js";
import { readDer } from "../../der/reader.js";
import * as der from "../../der/writer.js";
import { type Digest, KEY_TYPE_IDS } from "../algorithms.js";
import type { PassphraseSource } from "../passphrase.js";
import { type PublicKey, parsePublicKey } from "../public-key.js";
import { type SignatureScheme, verifySignature } from "../signature.js";
import type { Signer } from "../signer.js";
import { type Handle, type Library, loadLibrary, type Mechanism, onToken } from "./library.js";
import { exactlyOne, Session } from "./session.js";
import { parseTokenUri } from "./uri.js";

const LONGEST_SIGNATURE = 2048;

export async function openTokenSigner(reference: string, passphrase: PassphraseSource): Promise<Signer> {
  const uri = parseTokenUri(reference);
  const session = new Session(loadLibrary(uri["module-path"]?.toString()), uri);
  try {
    const pin = await session.logIn(passphrase);
    return onToken("read the key", () => {
      const key = exactlyOne(
        session.find("CKO_PRIVATE_KEY", uri.object, uri.id),
        "private key",
        "object=LABEL or id=%01",
      );
      const publicKey = publicHalf(session, key);
      const pinEachTime = session.attribute(key, "CKA_ALWAYS_AUTHENTICATE")?.[0] ? pin : undefined;
      return {
        publicKey,
        sign: async (data, scheme) => onToken("sign", () => sign(session, key, publicKey, pinEachTime, data, scheme)),
        close: () => session.close(),
      };
    });
  } catch (error) {
    session.close();
    throw error;
  }
}

function publicHalf(session: Session, key: Handle): PublicKey {
  const info = (oid: string, parameters: Buffer, bytes: Buffer): PublicKey =>
    parsePublicKey(der.sequence(algorithmIdentifier(oid, parameters).der, der.bitString(bytes)));
  const [modulus, exponent] = [session.attribute(key, "CKA_MODULUS"), session.attribute(key, "CKA_PUBLIC_EXPONENT")];
  if (modulus && exponent)
    return info(
      KEY_TYPE_IDS.rsa,
      der.NULL,
      der.sequence(der.integer(bytesToNumber(modulus)), der.integer(bytesToNumber(exponent))),
    );

  const curve = session.attribute(key, "CKA_EC_PARAMS");
  const type = session.attribute(key, "CKA_KEY_TYPE")?.[0];
  if (curve === undefined || type !== session.library.constant("CKK_EC"))
    throw new CertwrightError("UNSUPPORTED", "a key in a token has to be RSA or EC");
  // An EC private key does not hold its point. The public key with the same id, or failing that label, does.
  const id = session.attribute(key, "CKA_ID");
  const partners = session.find("CKO_PUBLIC_KEY", id?.length ? undefined : session.attribute(key, "CKA_LABEL"), id);
  const point = session.attribute(
    exactlyOne(partners, "public key", "an id that the two halves share"),
    "CKA_EC_POINT",
  );
  return info(
    KEY_TYPE_IDS.ec,
    curve,
    readDer(point ?? der.NULL, (reader) => reader.octetString()),
  );
}

function sign(
  session: Session,
  key: Handle,
  publicKey: PublicKey,
  pin: string | undefined,
  data: Buffer,
  scheme: SignatureScheme,
): Buffer {
  const { module, constant } = session.library;
  const { mechanism, input } = operationFor(session.library, publicKey, data, scheme);
  module.C_SignInit(session.handle, mechanism, key);
  if (pin !== undefined) module.C_Login(session.handle, constant("CKU_CONTEXT_SPECIFIC"), pin);
  const raw = module.C_Sign(session.handle, input, Buffer.alloc(LONGEST_SIGNATURE));
  const halves = [raw.subarray(0, raw.length / 2), raw.subarray(raw.length / 2)];
  const signature =
    publicKey.type === "ec" ? der.sequenceOf(halves.map((half) => der.integer(bytesToNumber(half)))) : raw;
  // A faulty RSA signature can give the key away, and a wrong public half would make a useless certificate.
  if (verifySignature(publicKey, scheme.identifier, data, signature)) return signature;
  throw new CertwrightError("TOKEN", "the token's signature does not match its public key");
}

/** The digest is taken here, since every token has the plain mechanisms and a CRL may be large. */
function operationFor(
  { constant }: Library,
  { type }: PublicKey,
  data: Buffer,
  { digest, pss }: SignatureScheme,
): { mechanism: Mechanism; input: Buffer } {
  if (digest === undefined) throw new CertwrightError("UNSUPPORTED", "a key in a token has to be RSA or EC");
  const hashed = hash(digest.name, data, "buffer");
  if (type === "ec") return { mechanism: { mechanism: constant("CKM_ECDSA") }, input: hashed };
  if (pss === undefined) {
    const digestInfo = der.sequence(algorithmIdentifier(digest.oid, der.NULL).der, der.octetString(hashed));
    return { mechanism: { mechanism: constant("CKM_RSA_PKCS") }, input: digestInfo };
  }
  const name = ({ name: lower }: Digest): string => lower.toUpperCase();
  const parameter = {
    type: constant("CK_PARAMS_RSA_PSS"),
    hashAlg: constant(`CKM_${name(digest).replace("SHA1", "SHA_1")}`),
    mgf: constant(`CKG_MGF1_${name(pss.maskDigest)}`),
    saltLen: pss.saltLength,
  };
  return { mechanism: { mechanism: constant("CKM_RSA_PKCS_PSS"), parameter }, input: hashed };
}
