// Objects with any content at all. Printing checks no signature, so theirs is filler.
import { spawnSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { algorithmIdentifier } from "../../src/der/algorithm-identifier.js";
import { standardNames } from "../../src/der/objects.js";
import { Tag } from "../../src/der/tags.js";
import * as der from "../../src/der/writer.js";
import { publicKeyOf } from "../../src/keys/public-key.js";
import { encodeCertificateFields, parseCertificate } from "../../src/pki/certificate.js";
import { encodeCrlEntry, encodeCrlFields, entriesAsGiven } from "../../src/pki/crl.js";
import { parseSlashName } from "../../src/pki/slash-name.js";
import { certificateText } from "../../src/text/certificate.js";
import { parseNameOptions } from "../../src/text/name.js";
import { parseTextOptions } from "../../src/text/options.js";

export const hex = (digits) => Buffer.from(digits.replaceAll(" ", ""), "hex");
export const oid = (name) => der.oid(standardNames.oidOf(name));
export const tagged = (tag, ...parts) =>
  der.element(
    tag,
    parts.map((part) => Buffer.from(part)),
  );
export const utf8 = (text) => tagged(Tag.utf8String, text);
export const ia5 = (text) => tagged(Tag.ia5String, text);
export const extension = (name, value, critical = false) => ({ oid: standardNames.oidOf(name), critical, value });
export const algorithm = (name, parameters) => algorithmIdentifier(standardNames.oidOf(name), parameters);

export const NAME = parseSlashName("/C=GB/O=Café, Ltd+OU=a/CN=host/emailAddress=pat@example.test");
export const KEY = publicKeyOf(generateKeyPairSync("ed25519").publicKey);
export const TIME = { generalized: false, text: "240102030405Z" };
const ALGORITHM = algorithm("ED25519");

const enveloped = (body, identifier = ALGORITHM, signature = Buffer.alloc(40, 0xab)) =>
  der.sequence(body, identifier.der, der.bitString(signature));

export function certificateWith({ signature, ...changes } = {}) {
  const fields = {
    ...{ version: 3, serial: 4096n, innerAlgorithm: ALGORITHM, issuer: NAME, subject: NAME, publicKey: KEY },
    ...{ notBefore: TIME, notAfter: TIME, extensions: [], ...changes },
  };
  return enveloped(encodeCertificateFields(fields), fields.innerAlgorithm, signature);
}

export function crlWith(changes = {}, entries = []) {
  const fields = { version: 2, innerAlgorithm: ALGORITHM, issuer: NAME, thisUpdate: TIME, extensions: [], ...changes };
  return enveloped(encodeCrlFields(fields, entriesAsGiven(entries.map(encodeCrlEntry))));
}

/** `attributes` are pairs of a type and its values. */
export function requestWith(attributes, version = 0) {
  const encoded = attributes?.map(([type, ...values]) => der.sequence(oid(type), der.setOf(values)));
  return enveloped(der.sequence(der.integer(version), NAME.der, KEY.der, encoded && der.setOf(encoded, 0xa0)));
}

/** What `openssl COMMAND` prints about a DER object, one character for each byte. */
export function theirs(command, bytes, ...args) {
  const env = { ...process.env, OPENSSL_CONF: "/dev/null" };
  const { stdout } = spawnSync("openssl", [command, "-inform", "DER", "-noout", ...args], { input: bytes, env });
  return stdout.toString("latin1");
}

export function ourCertificateText(bytes, { nameopt = [], certopt = [] } = {}) {
  const style = { names: parseNameOptions(nameopt), text: parseTextOptions(certopt) };
  return certificateText(parseCertificate(bytes), style).toString("latin1");
}
