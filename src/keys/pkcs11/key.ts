// A private key as one session sees it, and a signature with it.
import { hash } from "node:crypto";
import { CertwrightError } from "../../base/errors.js";
import { bytesToNumber } from "../../base/hex.js";
import { algorithmIdentifier } from "../../der/algorithm-identifier.js";
import * as der from "../../der/writer.js";
import type { Digest } from "../algorithms.js";
import type { SignatureScheme } from "../signature.js";
import { CKA, CKK, CKM, CKO, CKU, PSS_DIGESTS, PSS_PARAMETERS } from "./constants.js";
import { exactlyOne, type Handle, type Mechanism } from "./cryptoki.js";
import { logIn } from "./pin.js";
import type { ObjectName, Session } from "./session.js";

const LONGEST_SIGNATURE = 2048;
const KEY_TYPES = new Map<number | undefined, TokenKey["type"]>([
  [CKK.rsa, "rsa"],
  [CKK.ec, "ec"],
  [CKK.edwards, "ed25519"],
]);

export interface TokenKey {
  readonly session: Session;
  readonly handle: Handle;
  readonly type: "rsa" | "ec" | "ed25519";
  /** For a key that wants it with each signature. */
  readonly pin: string | undefined;
}

export function unsupportedKey(): CertwrightError {
  return new CertwrightError("UNSUPPORTED", "a key in a token has to be RSA, EC or Ed25519");
}

export async function findKey(session: Session, name: ObjectName, pin: string | undefined): Promise<TokenKey> {
  const handle = exactlyOne(await session.find(CKO.privateKey, name), "private key", "object=LABEL or id=%01");
  const type = KEY_TYPES.get((await session.attribute(handle, CKA.keyType))?.readUInt32LE());
  if (type === undefined) throw unsupportedKey();
  return { session, handle, type, pin: (await session.flag(handle, CKA.alwaysAuthenticate)) ? pin : undefined };
}

/** The signature as X.509 holds it, not yet verified. */
export async function signWith(key: TokenKey, data: Buffer, scheme: SignatureScheme): Promise<Buffer> {
  const { session, type, pin } = key;
  const { mechanism, input } = operationFor(key, data, scheme);
  await session.module.call("C_SignInit", session.handle, mechanism, key.handle);
  if (pin !== undefined) await logIn(session, pin, CKU.contextSpecific);
  const raw = await session.module.call("C_Sign", session.handle, input, Buffer.alloc(LONGEST_SIGNATURE));
  if (type !== "ec") return raw;
  const halves = [raw.subarray(0, raw.length / 2), raw.subarray(raw.length / 2)];
  return der.sequenceOf(halves.map((half) => der.integer(bytesToNumber(half))));
}

/** The digest is taken here, since every token has the plain mechanisms and a CRL may be large. */
function operationFor(
  { type }: TokenKey,
  data: Buffer,
  { digest, pss }: SignatureScheme,
): { mechanism: Mechanism; input: Buffer } {
  if (digest === undefined) return { mechanism: { mechanism: CKM.eddsa }, input: data };
  const hashed = hash(digest.name, data, "buffer");
  if (type === "ec") return { mechanism: { mechanism: CKM.ecdsa }, input: hashed };
  if (pss === undefined) {
    const digestInfo = der.sequence(algorithmIdentifier(digest.oid, der.NULL).der, der.octetString(hashed));
    return { mechanism: { mechanism: CKM.rsaPkcs }, input: digestInfo };
  }
  const parameter = {
    type: PSS_PARAMETERS,
    hashAlg: pssNumbers(digest).hash,
    mgf: pssNumbers(pss.maskDigest).mask,
    saltLen: pss.saltLength,
  };
  return { mechanism: { mechanism: CKM.rsaPss, parameter }, input: hashed };
}

function pssNumbers({ name }: Digest): { hash: number; mask: number } {
  const numbers = PSS_DIGESTS[name];
  if (numbers === undefined) throw new CertwrightError("UNSUPPORTED", `a token has no RSA-PSS with ${name}`);
  return numbers;
}
