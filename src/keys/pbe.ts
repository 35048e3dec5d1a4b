// Password-based encryption: PBES2 and PBES1 (RFC 8018), scrypt (RFC 7914) and the schemes of PKCS#12.
import { hash, pbkdf2Sync, randomBytes, scryptSync } from "node:crypto";
import { CertwrightError, malformed } from "../base/errors.js";
import { LIMITS, pastLimit } from "../base/limits.js";
import { type AlgorithmIdentifier, algorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { standardNames } from "../der/objects.js";
import { type DerReader, readDer, readSequence } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { digestNamed } from "./algorithms.js";
import { type Cipher, cipherNamed, decipher, encipher, type Keying } from "./ciphers.js";
import { KdfPurpose, type Password, pkcs12Kdf } from "./pkcs12-kdf.js";

/** The schemes that one OID names whole, by OpenSSL's short names. */
const OLD_SCHEMES: Readonly<Record<string, readonly [kdf: "pkcs12" | "pbkdf1", digest: string, cipher: string]>> = {
  "PBE-SHA1-3DES": ["pkcs12", "sha1", "DES-EDE3-CBC"],
  "PBE-SHA1-2DES": ["pkcs12", "sha1", "DES-EDE-CBC"],
  "PBE-SHA1-RC2-128": ["pkcs12", "sha1", "RC2-CBC"],
  "PBE-SHA1-RC2-40": ["pkcs12", "sha1", "RC2-40-CBC"],
  "PBE-MD5-DES": ["pbkdf1", "md5", "DES-CBC"],
  "PBE-SHA1-DES": ["pbkdf1", "sha1", "DES-CBC"],
  "PBE-MD5-RC2-64": ["pbkdf1", "md5", "RC2-64-CBC"],
  "PBE-SHA1-RC2-64": ["pbkdf1", "sha1", "RC2-64-CBC"],
};

export interface Protection {
  /** A cipher for PBES2, such as `aes-256-cbc`, or an old scheme, such as `PBE-SHA1-3DES`. */
  readonly scheme?: string | undefined;
  readonly iterations?: number | undefined;
  /** For PBKDF2, such as `hmacWithSHA512`. */
  readonly prf?: string | undefined;
  /** For PBES2. The old schemes have 8. */
  readonly saltBytes?: number | undefined;
  readonly scrypt?: { readonly N: number; readonly r: number; readonly p: number } | undefined;
}

/** OpenSSL's, so that a file opens as quickly as theirs. */
export const DEFAULT_ITERATIONS = 2048;

/** The parameters of a scheme, read and checked. */
export interface Scheme {
  /** As `pkcs12 -info` shows it. */
  readonly description: string;
  /** In rounds of a digest, for a caller that has to bound the work of many. */
  readonly cost: number;
  keying(password: Password): Keying;
}

const nameOf = (oid: string): string => standardNames.shortName(oid);
const named = (name: string, parameters: Buffer): AlgorithmIdentifier =>
  algorithmIdentifier(standardNames.oidOf(name) ?? name, parameters);

export function checkedIterations(count: number): number {
  if (count > LIMITS.kdfIterations) throw pastLimit("the iteration count", LIMITS.kdfIterations, "rounds");
  if (count < 1) throw malformed("an iteration count is not positive");
  return count;
}

export function parseScheme({ oid, parameters = der.NULL }: AlgorithmIdentifier): Scheme {
  if (nameOf(oid) === "PBES2") return readSequence(parameters, readPbes2, { ber: true });
  const [kdf, digestName = "", cipherName = ""] = OLD_SCHEMES[nameOf(oid)] ?? [];
  if (kdf === undefined)
    throw new CertwrightError("UNSUPPORTED", `encryption with ${standardNames.longName(oid)} is not supported`);
  const [digest, cipher] = [digestNamed(digestName), cipherNamed(cipherName)];
  const { salt, iterations } = readSequence(parameters, readSaltAndCount, { ber: true });
  const keying = (password: Password): Keying => {
    const derive = (purpose: number, length: number): Buffer =>
      pkcs12Kdf(password, { digest, salt, iterations }, purpose, length);
    if (kdf === "pkcs12")
      return { cipher, key: derive(KdfPurpose.key, cipher.keyBytes), iv: derive(KdfPurpose.iv, cipher.blockBytes) };
    let block: Buffer = Buffer.concat([password ?? Buffer.alloc(0), salt]);
    for (let round = 0; round < iterations; round++) block = hash(digest.name, block, "buffer");
    return { cipher, key: block.subarray(0, 8), iv: block.subarray(8, 16) };
  };
  return { description: `${standardNames.longName(oid)}, Iteration ${iterations}`, cost: 3 * iterations, keying };
}

function readSaltAndCount(fields: DerReader): { salt: Buffer; iterations: number } {
  return { salt: fields.octetString(), iterations: checkedIterations(fields.smallInteger()) };
}

function readPbes2(fields: DerReader): Scheme {
  const [kdf, encryption] = [readAlgorithmIdentifier(fields), readAlgorithmIdentifier(fields)];
  const cipher = cipherNamed(nameOf(encryption.oid));
  if (cipher.name.startsWith("RC2")) throw new CertwrightError("UNSUPPORTED", "PBES2 with RC2 is not supported");
  const iv = readDer(encryption.parameters ?? der.NULL, (reader) => reader.octetString());
  const read = { PBKDF2: readPbkdf2, "id-scrypt": readScrypt }[nameOf(kdf.oid)];
  if (read === undefined)
    throw new CertwrightError("UNSUPPORTED", `key derivation with ${nameOf(kdf.oid)} is not supported`);
  const { detail, cost, derive } = readSequence(kdf.parameters ?? der.NULL, read);
  return {
    description: `PBES2, ${standardNames.longName(kdf.oid)}, ${cipher.name}, ${detail}`,
    cost,
    keying: (password = Buffer.alloc(0)) => ({ cipher, key: derive(password, cipher.keyBytes), iv }),
  };
}

interface Derivation {
  readonly detail: string;
  readonly cost: number;
  derive(password: Buffer, length: number): Buffer;
}

function readPbkdf2(fields: DerReader): Derivation {
  const { salt, iterations } = readSaltAndCount(fields);
  fields.optional(Tag.integer);
  const prf = fields.done ? "hmacWithSHA1" : nameOf(readAlgorithmIdentifier(fields).oid);
  const digest = digestNamed(prf.replace(/^hmacWith/, ""));
  return {
    detail: `Iteration ${iterations}, PRF ${prf}`,
    cost: iterations,
    derive: (password, length) => pbkdf2Sync(password, salt, iterations, length, digest.name),
  };
}

function readScrypt(fields: DerReader): Derivation {
  const [salt, N, r, p] = [fields.octetString(), fields.smallInteger(), fields.smallInteger(), fields.smallInteger()];
  fields.optional(Tag.integer);
  if (128 * N * r * p > LIMITS.scryptBytes) throw pastLimit("the cost of scrypt", LIMITS.scryptBytes, "bytes");
  if (N < 2 || (N & (N - 1)) !== 0 || r < 1 || p < 1 || Math.log2(N) >= 16 * r)
    throw malformed("the parameters of scrypt are not valid");
  return {
    detail: `Salt length: ${salt.length}, Cost(N): ${N}, Block size(r): ${r}, Parallelism(p): ${p}`,
    cost: N * r * p,
    derive: (password, length) => scryptSync(password, salt, length, { N, r, p, maxmem: 4 * LIMITS.scryptBytes }),
  };
}

/** Undefined for a wrong password, as far as the padding shows it. */
export function decrypt(scheme: Scheme, data: Buffer, password: Password): Promise<Buffer | undefined> {
  return decipher(scheme.keying(password), data);
}

export async function encrypt(
  data: Buffer,
  password: Buffer,
  protection: Protection = {},
): Promise<{ algorithm: AlgorithmIdentifier; data: Buffer }> {
  const { scheme = "aes-256-cbc", iterations = DEFAULT_ITERATIONS } = protection;
  const old = Object.keys(OLD_SCHEMES).find(
    (name) => name === scheme.toUpperCase() || standardNames.byName(name)?.longName === scheme,
  );
  const algorithm = old
    ? named(old, der.sequence(der.octetString(randomBytes(8)), der.integer(iterations)))
    : pbes2Identifier(cipherNamed(scheme), iterations, protection);
  return { algorithm, data: await encipher(parseScheme(algorithm).keying(password), data) };
}

function pbes2Identifier(
  cipher: Cipher,
  iterations: number,
  { prf = "hmacWithSHA256", saltBytes = 16, scrypt }: Protection,
): AlgorithmIdentifier {
  const salt = der.octetString(randomBytes(saltBytes));
  const kdf = scrypt
    ? named("id-scrypt", der.sequence(salt, ...[scrypt.N, scrypt.r, scrypt.p].map((number) => der.integer(number))))
    : named(
        "PBKDF2",
        der.sequence(salt, der.integer(iterations), prf === "hmacWithSHA1" ? undefined : named(prf, der.NULL).der),
      );
  return named("PBES2", der.sequence(kdf.der, named(cipher.name, der.octetString(randomBytes(cipher.blockBytes))).der));
}
