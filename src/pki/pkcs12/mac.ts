// RFC 7292 §5.1.
import { createHmac } from "node:crypto";
import { CertwrightError } from "../../base/errors.js";
import { algorithmIdentifier, readAlgorithmIdentifier } from "../../der/algorithm-identifier.js";
import { standardNames } from "../../der/objects.js";
import type { DerReader } from "../../der/reader.js";
import * as der from "../../der/writer.js";
import { digestWithOid } from "../../keys/algorithms.js";
import { checkedIterations } from "../../keys/pbe.js";
import { KdfPurpose, type Password, type Pkcs12Derivation, pkcs12Kdf } from "../../keys/pkcs12-kdf.js";

export interface Mac extends Pkcs12Derivation {
  readonly value: Buffer;
}

export function computeMac(content: Buffer, password: Password, derivation: Pkcs12Derivation): Buffer {
  const { digest } = derivation;
  return createHmac(digest.name, pkcs12Kdf(password, derivation, KdfPurpose.mac, digest.bytes))
    .update(content)
    .digest();
}

export function readMac(fields: DerReader): Mac {
  const { oid, value } = fields.sequence((info) => ({
    oid: readAlgorithmIdentifier(info).oid,
    value: info.octetString(),
  }));
  const digest = digestWithOid(oid);
  if (digest === undefined)
    throw new CertwrightError("UNSUPPORTED", `a MAC with ${standardNames.longName(oid)} is not supported`);
  return {
    digest,
    value,
    salt: fields.octetString(),
    iterations: fields.done ? 1 : checkedIterations(fields.smallInteger()),
  };
}

export function encodeMac({ digest, value, salt, iterations }: Mac): Buffer {
  const info = der.sequence(algorithmIdentifier(digest.oid, der.NULL).der, der.octetString(value));
  return der.sequence(info, der.octetString(salt), iterations === 1 ? undefined : der.integer(iterations));
}
