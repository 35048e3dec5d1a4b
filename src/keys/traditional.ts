// OpenSSL's key formats from before PKCS#8: one PEM label for each type, and encryption in the PEM headers.
import { createPrivateKey, hash, type KeyObject, randomBytes } from "node:crypto";
import { malformed } from "../base/errors.js";
import { encodePem } from "../der/pem.js";
import { readDer, readSequence } from "../der/reader.js";
import { constructedTag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { type Cipher, cipherNamed, decipher, encipher, type Keying } from "./ciphers.js";
import { keyInfoOf } from "./key-info.js";
import { publicKeyOf } from "./public-key.js";

/** Undefined for the types that have no such form. */
export function traditionalForm(key: KeyObject): { label: string; der: Buffer } | undefined {
  const type = key.asymmetricKeyType;
  if (type === "rsa") return { label: "RSA PRIVATE KEY", der: key.export({ type: "pkcs1", format: "der" }) };
  if (type !== "dsa" && type !== "ec") return undefined;
  const info = keyInfoOf(key);
  if (type === "ec") {
    // Put together here, because node:crypto's own export forgets that a point is compressed.
    const [version, secret, ...rest] = readSequence(info.key, (fields) => fields.rest((field) => field.element().raw));
    const point = rest.find((field) => field[0] === constructedTag(1));
    return {
      label: "EC PRIVATE KEY",
      der: der.sequence(version, secret, der.explicit(0, info.algorithm.parameters), point),
    };
  }
  const parameters = readDer(info.algorithm.parameters ?? der.NULL, (reader) => reader.element().content);
  return {
    label: "DSA PRIVATE KEY",
    der: der.sequence(der.integer(0), parameters, publicKeyOf(key).keyBytes, info.key),
  };
}

/** The three forms differ in their fields, so DER needs no label. */
export function importTraditional(bytes: Buffer): KeyObject {
  const tags = readSequence(bytes, (fields) => fields.rest((field) => field.element().tag));
  const label = tags.length === 6 ? "DSA" : tags.length > 6 ? "RSA" : "EC";
  if (label !== "DSA") return createPrivateKey({ key: bytes, format: "der", type: label === "RSA" ? "pkcs1" : "sec1" });
  return createPrivateKey(encodePem("DSA PRIVATE KEY", bytes));
}

/** EVP_BytesToKey with MD5 and one round: weak, but what the format is. */
function keyingFor(cipher: Cipher, iv: Buffer, password: Buffer): Keying {
  const round = (previous: Buffer): Buffer =>
    hash("md5", Buffer.concat([previous, password, iv.subarray(0, 8)]), "buffer");
  const first = round(Buffer.alloc(0));
  return { cipher, iv, key: Buffer.concat([first, round(first)]).subarray(0, cipher.keyBytes) };
}

export function decryptTraditional(dekInfo: string, data: Buffer, password: Buffer): Promise<Buffer | undefined> {
  const [, name, iv] = /^([\w-]+),\s*((?:[\da-f]{2})+)$/i.exec(dekInfo) ?? [];
  if (name === undefined || iv === undefined) throw malformed("the key's DEK-Info line is not valid");
  return decipher(keyingFor(cipherNamed(name), Buffer.from(iv, "hex"), password), data);
}

export async function encryptTraditional(
  data: Buffer,
  password: Buffer,
  cipher: Cipher,
): Promise<{ headers: Map<string, string>; data: Buffer }> {
  const iv = randomBytes(cipher.blockBytes);
  const headers = new Map([
    ["Proc-Type", "4,ENCRYPTED"],
    ["DEK-Info", `${cipher.name},${iv.toString("hex").toUpperCase()}`],
  ]);
  return { headers, data: await encipher(keyingFor(cipher, iv, password), data) };
}
