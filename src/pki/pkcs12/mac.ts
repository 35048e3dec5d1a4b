// RFC 7292 §5.1, and PBMAC1 of RFC 9579.
import { createHmac, pbkdf2Sync } from "node:crypto";
import { CertwrightError, malformed } from "../../base/errors.js";
import { algorithmIdentifier, readAlgorithmIdentifier } from "../../der/algorithm-identifier.js";
import { standardNames } from "../../der/objects.js";
import { type DerReader, readSequence } from "../../der/reader.js";
import * as der from "../../der/writer.js";
import { type Digest, digestNamed, digestWithOid, SHA1 } from "../../keys/algorithms.js";
import { checkedIterations } from "../../keys/pbe.js";
import { KdfPurpose, type Password, type Pkcs12Derivation, pkcs12Kdf } from "../../keys/pkcs12-kdf.js";

export interface MacDerivation extends Pkcs12Derivation {
  /** For PBMAC1, whose key comes from PBKDF2. */
  readonly pbkdf2?: { readonly digest: Digest; readonly keyBytes: number } | undefined;
}

export interface Mac extends MacDerivation {
  readonly value: Buffer;
}

const PBMAC1 = "1.2.840.113549.1.5.14";
const PBKDF2 = "1.2.840.113549.1.5.12";
/** RFC 9579 §9 advises against shorter keys, and no digest has a longer output. */
const KEY_BYTES = { least: 20, most: 64 };

export function computeMac(content: Buffer, password: Password, derivation: MacDerivation): Buffer {
  const { digest, salt, iterations, pbkdf2 } = derivation;
  const key = pbkdf2
    ? pbkdf2Sync(password ?? "", salt, iterations, pbkdf2.keyBytes, pbkdf2.digest.name)
    : pkcs12Kdf(password, derivation, KdfPurpose.mac, digest.bytes);
  return createHmac(digest.name, key).update(content).digest();
}

export function readMac(fields: DerReader): Mac {
  const { oid, parameters, value } = fields.sequence((info) => ({
    ...readAlgorithmIdentifier(info),
    value: info.octetString(),
  }));
  const salt = fields.octetString();
  const iterations = fields.done ? 1 : fields.smallInteger();
  // PBMAC1 has a salt and a count of its own, and the outer ones mean nothing.
  if (oid === PBMAC1) return { ...readSequence(parameters ?? der.NULL, readPbmac1, { ber: true }), value };
  const digest = digestWithOid(oid);
  if (digest === undefined) throw unsupported(oid);
  return { digest, value, salt, iterations: checkedIterations(iterations) };
}

function readPbmac1(fields: DerReader): MacDerivation {
  const { oid, parameters = der.NULL } = readAlgorithmIdentifier(fields);
  if (oid !== PBKDF2) throw unsupported(oid);
  const digest = readHmac(fields);
  return readSequence(parameters, (kdf) => {
    const salt = kdf.octetString();
    const iterations = checkedIterations(kdf.smallInteger());
    const keyBytes = kdf.smallInteger();
    if (keyBytes < KEY_BYTES.least || keyBytes > KEY_BYTES.most)
      throw malformed(`the MAC's key has ${keyBytes} bytes, and not from ${KEY_BYTES.least} to ${KEY_BYTES.most}`);
    return { digest, salt, iterations, pbkdf2: { digest: kdf.done ? SHA1 : readHmac(kdf), keyBytes } };
  });
}

function readHmac(fields: DerReader): Digest {
  const { oid } = readAlgorithmIdentifier(fields);
  const name = /^hmacWith(.+)/.exec(standardNames.shortName(oid))?.[1];
  if (name === undefined) throw unsupported(oid);
  return digestNamed(name);
}

export function hmacName({ name }: Digest): string {
  return `hmacWith${name.toUpperCase()}`;
}

function hmacIdentifier(digest: Digest): Buffer {
  const oid = standardNames.oidOf(hmacName(digest));
  if (oid === undefined) throw new CertwrightError("UNSUPPORTED", `PBMAC1 with ${digest.name} is not supported`);
  return algorithmIdentifier(oid, der.NULL).der;
}

function unsupported(oid: string): CertwrightError {
  return new CertwrightError("UNSUPPORTED", `a MAC with ${standardNames.longName(oid)} is not supported`);
}

export function encodeMac(mac: Mac): Buffer {
  const { value, salt, iterations } = mac;
  const info = der.sequence(macIdentifier(mac), der.octetString(value));
  return der.sequence(info, der.octetString(salt), iterations === 1 ? undefined : der.integer(iterations));
}

function macIdentifier({ digest, salt, iterations, pbkdf2 }: MacDerivation): Buffer {
  if (pbkdf2 === undefined) return algorithmIdentifier(digest.oid, der.NULL).der;
  const prf = pbkdf2.digest === SHA1 ? undefined : hmacIdentifier(pbkdf2.digest);
  const kdf = der.sequence(der.octetString(salt), der.integer(iterations), der.integer(pbkdf2.keyBytes), prf);
  return algorithmIdentifier(PBMAC1, der.sequence(algorithmIdentifier(PBKDF2, kdf).der, hmacIdentifier(digest))).der;
}
