import { hash, type KeyObject, randomBytes } from "node:crypto";
import { CertwrightError } from "../../base/errors.js";
import { constructedTag, primitiveTag, Tag } from "../../der/tags.js";
import * as der from "../../der/writer.js";
import { type Digest, SHA1, SHA256 } from "../../keys/algorithms.js";
import { encodeKeyInfo, keyInfoOf } from "../../keys/key-info.js";
import { checkedIterations, DEFAULT_ITERATIONS, encrypt } from "../../keys/pbe.js";
import { sealKeyInfo } from "../../keys/private-key.js";
import { publicKeyOf, sameKey } from "../../keys/public-key.js";
import type { Certificate } from "../certificate.js";
import type { RequestAttribute as Attribute } from "../request.js";
import { BagAttributeId, BagId, ContentId, X509_CERTIFICATE } from "./ids.js";
import { computeMac, encodeMac } from "./mac.js";

/** Schemes are named as for `encrypt`. Undefined leaves a part unprotected. */
export interface Pkcs12Protection {
  readonly key: string | undefined;
  readonly certificates: string | undefined;
  readonly mac: Digest | undefined;
  readonly iterations?: number | undefined;
  readonly macIterations?: number | undefined;
  readonly macSaltBytes?: number | undefined;
  /** Asks for PBMAC1, with this digest in its PBKDF2. */
  readonly macKeyDigest?: Digest | undefined;
}

/** OpenSSL 3.0's default. */
export const MODERN: Pkcs12Protection = { key: "aes-256-cbc", certificates: "aes-256-cbc", mac: SHA256 };
/** What macOS, Android, old Windows and OpenSSL 3 all open. */
export const COMPATIBLE: Pkcs12Protection = { key: "PBE-SHA1-3DES", certificates: "PBE-SHA1-3DES", mac: SHA1 };

export interface Pkcs12Plan {
  readonly key?: KeyObject | undefined;
  readonly certificates: readonly Certificate[];
  /** For the key and its certificate. */
  readonly name?: string | undefined;
  /** For the other certificates, in order. */
  readonly otherNames?: readonly string[] | undefined;
  readonly otherAttributes?: readonly Attribute[] | undefined;
  /** For each of the other certificates, in order. */
  readonly eachOtherAttributes?: readonly (readonly Attribute[])[] | undefined;
  readonly keyBagAttributes?: readonly Attribute[] | undefined;
  readonly keyAttributes?: readonly Attribute[] | undefined;
  readonly password: Buffer;
  readonly macPassword?: Buffer | undefined;
  readonly protection: Pkcs12Protection;
}

export function textAttribute(oid: string, text: string | undefined): Attribute[] {
  return text === undefined
    ? []
    : [{ oid, values: [der.element(Tag.bmpString, [Buffer.from(text, "utf16le").swap16()])] }];
}

export async function writePkcs12(plan: Pkcs12Plan): Promise<Buffer> {
  const { key, password, protection } = plan;
  const { iterations = DEFAULT_ITERATIONS, macIterations = iterations } = protection;
  const publicKey = key && publicKeyOf(key);
  const own = publicKey && plan.certificates.find((certificate) => sameKey(certificate.publicKey, publicKey));
  if (key && !own && plan.certificates.length > 0)
    throw new CertwrightError("KEY_MISMATCH", "no certificate matches the private key");
  const link = own
    ? [{ oid: BagAttributeId.localKeyId, values: [der.octetString(hash("sha1", own.der, "buffer"))] }]
    : [];
  const identity = [...textAttribute(BagAttributeId.friendlyName, plan.name), ...link];

  const others = plan.certificates.filter((certificate) => certificate !== own);
  const otherNames =
    key === undefined && plan.name !== undefined ? [plan.name, ...(plan.otherNames ?? [])] : plan.otherNames;
  const bags = [
    ...(own ? [certificateBag(own, identity)] : []),
    ...others.map((other, index) =>
      certificateBag(other, [
        ...textAttribute(BagAttributeId.friendlyName, otherNames?.[index]),
        ...(plan.otherAttributes ?? []),
        ...(plan.eachOtherAttributes?.[index] ?? []),
      ]),
    ),
  ];
  const safes: Buffer[] = [];
  if (bags.length > 0) safes.push(await safe(der.sequenceOf(bags), password, protection.certificates, iterations));
  if (key !== undefined) {
    const info = encodeKeyInfo({
      ...keyInfoOf(key),
      attributes: attributeSet(plan.keyAttributes ?? [], constructedTag(0)),
    });
    const value = protection.key ? await sealKeyInfo(info, password, { scheme: protection.key, iterations }) : info;
    const attributes = [...identity, ...(plan.keyBagAttributes ?? [])];
    safes.push(plainContent(der.sequence(bag(protection.key ? BagId.shroudedKey : BagId.key, value, attributes))));
  }
  const content = der.sequenceOf(safes);
  const derivation = protection.mac && {
    digest: protection.mac,
    salt: randomBytes(protection.macSaltBytes ?? 8),
    pbkdf2: protection.macKeyDigest && { digest: protection.macKeyDigest, keyBytes: protection.mac.bytes },
    iterations: checkedIterations(macIterations),
  };
  const mac =
    derivation && encodeMac({ ...derivation, value: computeMac(content, plan.macPassword ?? password, derivation) });
  return der.sequence(der.integer(3), plainContent(content), mac);
}

function attributeSet(attributes: readonly Attribute[], tag: number): der.Part {
  return attributes.length === 0
    ? undefined
    : der.setOf(
        attributes.map(({ oid, values }) => der.sequence(der.oid(oid), der.setOf(values))),
        tag,
      );
}

function bag(type: string, value: Buffer, attributes: readonly Attribute[]): Buffer {
  return der.sequence(der.oid(type), der.explicit(0, value), attributeSet(attributes, Tag.set));
}

function certificateBag(certificate: Certificate, attributes: readonly Attribute[]): Buffer {
  return bag(
    BagId.certificate,
    der.sequence(der.oid(X509_CERTIFICATE), der.explicit(0, der.octetString(certificate.der))),
    attributes,
  );
}

function plainContent(bytes: Buffer): Buffer {
  return der.sequence(der.oid(ContentId.data), der.explicit(0, der.octetString(bytes)));
}

async function safe(bags: Buffer, password: Buffer, scheme: string | undefined, iterations: number): Promise<Buffer> {
  if (scheme === undefined) return plainContent(bags);
  const { algorithm, data } = await encrypt(bags, password, { scheme, iterations });
  const info = der.sequence(der.oid(ContentId.data), algorithm.der, der.octetString(data, primitiveTag(0)));
  return der.sequence(der.oid(ContentId.encryptedData), der.explicit(0, der.sequence(der.integer(0), info)));
}
