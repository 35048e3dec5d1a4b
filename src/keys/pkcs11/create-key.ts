// Makes a key pair in a token.
import { randomBytes } from "node:crypto";
import { CertwrightError } from "../../base/errors.js";
import { numberToBytes } from "../../base/hex.js";
import * as der from "../../der/writer.js";
import { KEY_TYPE_IDS } from "../algorithms.js";
import { curveParameters } from "../curves.js";
import { checkedBits, type KeySpec } from "../generate.js";
import { CKA, CKM, CKO } from "./constants.js";
import type { Attribute } from "./cryptoki.js";
import { unsupportedKey } from "./key.js";
import { nameAttributes, type ObjectName, Session } from "./session.js";

/** `loggedIn` may be a read-only session, so that a token that cannot be written to still serves its keys. */
export async function createKey(loggedIn: Session, name: ObjectName, spec: KeySpec): Promise<void> {
  const { mechanism, shape } = generationOf(spec);
  await assertNameIsFree(loggedIn, name);
  // Other programs pair the halves by their id.
  const both = [...flags(true, CKA.token), ...nameAttributes({ label: name.label, id: name.id ?? randomBytes(20) })];
  const publicHalf = [
    ...both,
    ...shape,
    ...flags(true, CKA.verify),
    ...flags(false, CKA.private, CKA.encrypt, CKA.wrap),
  ];
  const privateHalf = [
    ...both,
    ...flags(true, CKA.private, CKA.sensitive, CKA.sign),
    ...flags(false, CKA.extractable, CKA.decrypt, CKA.unwrap, CKA.derive),
  ];
  const session = await Session.open(loggedIn.module, loggedIn.token, { writes: true });
  try {
    await session.module.call("C_GenerateKeyPair", session.handle, { mechanism }, publicHalf, privateHalf);
  } finally {
    await session.close();
  }
}

function flags(value: boolean, ...types: number[]): Attribute[] {
  return types.map((type) => ({ type, value }));
}

/** A second key with the label or id of another would make the URI of that one ambiguous. */
async function assertNameIsFree(session: Session, { label, id }: ObjectName): Promise<void> {
  if (!label?.length && !id?.length)
    throw new CertwrightError("USAGE", "a new key in a token needs a name", { hint: "add object=LABEL to the URI" });
  for (const [what, part] of Object.entries({ label, id })) {
    if (!part?.length || (await session.find(CKO.privateKey, { [what]: part })).length === 0) continue;
    throw new CertwrightError("TOKEN", `another key in the token has the ${what} that the URI gives`, {
      hint: "give the new key a label and an id of its own",
    });
  }
}

function generationOf(spec: KeySpec): { mechanism: number; shape: Attribute[] } {
  const onCurve = (value: Buffer): Attribute[] => [{ type: CKA.ecParams, value }];
  switch (spec.type) {
    case "rsa": {
      const bits = { type: CKA.modulusBits, value: checkedBits(spec.bits) };
      const exponent = { type: CKA.publicExponent, value: numberToBytes(BigInt(spec.exponent ?? 65537)) };
      return { mechanism: CKM.rsaKeyPairGen, shape: [bits, exponent] };
    }
    case "ec":
      return { mechanism: CKM.ecKeyPairGen, shape: onCurve(curveParameters(spec.curve, spec.explicit ?? false)) };
    case "ed25519":
      return { mechanism: CKM.edwardsKeyPairGen, shape: onCurve(der.oid(KEY_TYPE_IDS.ed25519)) };
    default:
      throw unsupportedKey();
  }
}
