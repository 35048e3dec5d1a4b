// PKCS#12 (RFC 7292) with password integrity and privacy. Java, NSS and Windows write it as BER.
import type { KeyObject } from "node:crypto";
import { CertwrightError, malformed, unlessMalformed } from "../../base/errors.js";
import { LIMITS, pastLimit } from "../../base/limits.js";
import { type AlgorithmIdentifier, readAlgorithmIdentifier } from "../../der/algorithm-identifier.js";
import type { Oid } from "../../der/oid.js";
import { extractObjects } from "../../der/pem.js";
import { type DerReader, readDer } from "../../der/reader.js";
import { constructedTag, primitiveTag, Tag } from "../../der/tags.js";
import { parseKeyInfo } from "../../keys/key-info.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { decrypt, parseScheme } from "../../keys/pbe.js";
import type { Password } from "../../keys/pkcs12-kdf.js";
import { importPrivateKey } from "../../keys/private-key.js";
import { publicKeyOf, sameKey } from "../../keys/public-key.js";
import { type Certificate, parseCertificate } from "../certificate.js";
import { type RequestAttribute as Attribute, readAttribute } from "../request.js";
import { decoding } from "../signed.js";
import { BagId, ContentId, X509_CERTIFICATE } from "./ids.js";
import { computeMac, type Mac, readMac } from "./mac.js";

export type Bag = { readonly attributes: readonly Attribute[] | undefined } & (
  | {
      readonly kind: "key";
      readonly key: KeyObject;
      readonly keyAttributes: readonly Attribute[] | undefined;
      readonly protection: string | undefined;
    }
  | { readonly kind: "certificate"; readonly certificate: Certificate }
  | { readonly kind: "other"; readonly type: Oid }
);

export interface Pkcs12 {
  readonly mac: Mac | undefined;
  /** Each with a description of its encryption, if it has any. */
  readonly safes: readonly { readonly protection: string | undefined; readonly bags: readonly Bag[] }[];
}

export interface Pkcs12ReadOptions {
  readonly verifyMac?: boolean | undefined;
  /** Where the MAC has a password of its own. */
  readonly macPassphrase?: PassphraseSource | undefined;
}

const ber = <T>(bytes: Buffer, read: (reader: DerReader) => T): T =>
  decoding("PKCS#12 file", () => readDer(bytes, read, { ber: true }));

export async function readPkcs12(
  input: Buffer,
  passphrase: PassphraseSource,
  options: Pkcs12ReadOptions = {},
): Promise<Pkcs12> {
  const { verifyMac = true, macPassphrase = passphrase } = options;
  const { content, mac } = ber(extractObjects(input, { name: "PKCS#12 file", labels: ["PKCS12"] })[0], (reader) =>
    reader.sequence((fields) => {
      fields.integer();
      return { content: fields.sequence(readContentInfo), mac: fields.done ? undefined : fields.sequence(readMac) };
    }),
  );
  if (content.algorithm !== undefined) throw malformed("the PKCS#12 file's outer content is not plain data");
  const opener = new Opener(passphrase);
  if (mac && verifyMac) await opener.checkMac(content.data, mac, macPassphrase);

  const safes: Pkcs12["safes"][number][] = [];
  for (const { algorithm, data } of ber(content.data, (reader) =>
    reader.list((items) => items.sequence(readContentInfo)),
  )) {
    const opened = algorithm && (await opener.open(algorithm, data));
    safes.push({ protection: opened?.protection, bags: await readBags(opened?.plain ?? data, opener, 0) });
  }
  return { mac, safes };
}

function readContentInfo(fields: DerReader): { algorithm?: AlgorithmIdentifier; data: Buffer } {
  const type = fields.oid();
  if (type === ContentId.data) return { data: fields.sequence((inner) => inner.octetString(), constructedTag(0)) };
  if (type !== ContentId.encryptedData)
    throw new CertwrightError("UNSUPPORTED", "the PKCS#12 file is protected by a public key, not a password");
  const readEncrypted = (info: DerReader): { algorithm: AlgorithmIdentifier; data: Buffer } => {
    info.oid();
    return { algorithm: readAlgorithmIdentifier(info), data: info.octetString(primitiveTag(0)) };
  };
  const readVersioned = (encrypted: DerReader): ReturnType<typeof readEncrypted> => {
    encrypted.integer();
    return encrypted.sequence(readEncrypted);
  };
  return fields.sequence((inner) => inner.sequence(readVersioned), constructedTag(0));
}

/** Finds the password, and keeps the work on one file within the limit however many parts it has. */
class Opener {
  #known: readonly Password[] | undefined;
  #rounds = 0;

  constructor(private readonly passphrase: PassphraseSource) {}

  /** As in OpenSSL, no one is asked for a password where the empty one serves. */
  async checkMac(content: Buffer, mac: Mac, source: PassphraseSource): Promise<void> {
    const fits = (password: Password): boolean => computeMac(content, password, mac).equals(mac.value);
    const empty = [Buffer.alloc(0), undefined].filter(fits);
    const fitting = empty.length > 0 ? empty : (await source()).flatMap(readings).filter(fits);
    if (fitting.length === 0)
      throw new CertwrightError("PASSWORD", "Mac verify error: the password is wrong, or the file is damaged");
    if (source === this.passphrase) this.#known = fitting.flatMap((password) => readings(password ?? Buffer.alloc(0)));
  }

  async open(algorithm: AlgorithmIdentifier, data: Buffer): Promise<{ plain: Buffer; protection: string }> {
    const scheme = parseScheme(algorithm);
    this.#rounds += scheme.cost;
    if (this.#rounds > LIMITS.kdfIterations)
      throw pastLimit("the work of opening the file", LIMITS.kdfIterations, "rounds");
    for (const password of this.#known ?? (await this.passphrase()).flatMap(readings)) {
      const plain = await decrypt(scheme, data, password);
      if (plain && unlessMalformed(() => ber(plain, (reader) => reader.element(Tag.sequence))))
        return { plain, protection: scheme.description };
    }
    throw new CertwrightError("PASSWORD", "the password does not decrypt the PKCS#12 file");
  }
}

/** An empty password may be meant as none, and OpenSSL before 1.1 took each byte of UTF-8 for a character. */
function readings(password: Buffer): Password[] {
  if (password.length === 0) return [password, undefined];
  return password.some((byte) => byte >= 0x80) ? [password, Buffer.from(password.toString("latin1"))] : [password];
}

async function readBags(bytes: Buffer, opener: Opener, depth: number): Promise<Bag[]> {
  if (depth > LIMITS.derDepth) throw pastLimit("the nesting of PKCS#12 bags", LIMITS.derDepth, "levels");
  const readEnvelope = (fields: DerReader): { type: Oid; value: Buffer; attributes: Attribute[] | undefined } => ({
    type: fields.oid(),
    value: fields.sequence((inner) => inner.element().raw, constructedTag(0)),
    attributes: fields.done ? undefined : fields.list(readAttribute, Tag.set),
  });
  const bags: Bag[][] = [];
  for (const { type, value, attributes } of ber(bytes, (reader) =>
    reader.list((items) => items.sequence(readEnvelope)),
  )) {
    if (type === BagId.nested) bags.push(await readBags(value, opener, depth + 1));
    else if (type === BagId.key || type === BagId.shroudedKey)
      bags.push([{ attributes, ...(await readKey(value, type === BagId.key ? undefined : opener)) }]);
    else {
      const certificate =
        type === BagId.certificate ? ber(value, (reader) => reader.sequence(readCertificate)) : undefined;
      bags.push([certificate ? { kind: "certificate", certificate, attributes } : { kind: "other", type, attributes }]);
    }
  }
  return bags.flat();
}

function readCertificate(fields: DerReader): Certificate | undefined {
  const [type, value] = [fields.oid(), fields.element(constructedTag(0))];
  return type === X509_CERTIFICATE ? parseCertificate(value.read((inner) => inner.octetString())) : undefined;
}

async function readKey(value: Buffer, opener: Opener | undefined): Promise<Omit<Bag & { kind: "key" }, "attributes">> {
  const sealed =
    opener &&
    ber(value, (reader) =>
      reader.sequence((fields) => [readAlgorithmIdentifier(fields), fields.octetString()] as const),
    );
  const opened = sealed && (await opener.open(...sealed));
  const key = importPrivateKey(opened?.plain ?? value);
  if (key === undefined)
    throw malformed("the PKCS#12 file's private key is damaged, or of a type that is not supported");
  const { attributes } = parseKeyInfo(opened?.plain ?? value);
  const keyAttributes = attributes && ber(attributes, (reader) => reader.list(readAttribute, constructedTag(0)));
  return { kind: "key", key, keyAttributes, protection: opened?.protection };
}

export interface Pkcs12Contents {
  readonly key: KeyObject | undefined;
  /** The key's own certificate comes first. */
  readonly certificates: readonly Certificate[];
}

export function contentsOf({ safes }: Pkcs12): Pkcs12Contents {
  const bags = safes.flatMap((safe) => safe.bags);
  const key = bags.find((bag) => bag.kind === "key")?.key;
  const all = bags.flatMap((bag) => (bag.kind === "certificate" ? [bag.certificate] : []));
  const own = key && all.find(({ publicKey }) => sameKey(publicKey, publicKeyOf(key)));
  return { key, certificates: own ? [own, ...all.filter((other) => other !== own)] : all };
}
