// Certificates, requests and CRLs that are sound but for what a test changes. They are really signed, and read back.
import { generateKeyPairSync, sign } from "node:crypto";
import { algorithmIdentifier } from "../../src/der/algorithm-identifier.js";
import { standardNames } from "../../src/der/objects.js";
import { constructedTag, primitiveTag, Tag } from "../../src/der/tags.js";
import { timeOf } from "../../src/der/time.js";
import * as der from "../../src/der/writer.js";
import { keyIdentifier, publicKeyOf } from "../../src/keys/public-key.js";
import { encodeCertificateFields, parseCertificate } from "../../src/pki/certificate.js";
import { encodeCrlEntry, parseCrl } from "../../src/pki/crl.js";
import { ExtensionId, encodeExtensions, PurposeId } from "../../src/pki/extension.js";
import { encodeBasicConstraints, KEY_USAGES } from "../../src/pki/extension-values.js";
import { encodeGeneralName, encodeGeneralNames } from "../../src/pki/general-name.js";
import { nameOf } from "../../src/pki/name.js";
import { extensionRequest, parseRequest } from "../../src/pki/request.js";

export const newKey = (type, options) => generateKeyPairSync(type, options).privateKey;
const CA_KEY = newKey("ec", { namedCurve: "P-256" });
const OWN_KEY = newKey("ec", { namedCurve: "P-256" });
export const ECDSA_SHA256 = algorithmIdentifier("1.2.840.10045.4.3.2");

export const hex = (text) => Buffer.from(text, "hex");
export const inDays = (days) => timeOf(new Date(Date.now() + days * 86_400_000));
export const field = (type, text, tag = Tag.utf8String) => [
  { oid: standardNames.oidOf(type), value: { tag, bytes: Buffer.from(text) } },
];
export const named = (...rdns) => nameOf(rdns);
export const general = (kind, text) => ({ kind, bytes: Buffer.from(text) });
export const generalNames = (kind, ...texts) => encodeGeneralNames(texts.map((text) => general(kind, text)));
export const critical = (value) => ({ critical: true, value });
export const usageBits = (...usages) => der.namedBits(usages.map((usage) => KEY_USAGES.indexOf(usage)));
export const usages = (...names) => critical(usageBits(...names));
export const purposes = (...names) => der.sequenceOf(names.map((name) => der.oid(PurposeId[name])));
export const basic = (ca, pathLength) => critical(encodeBasicConstraints({ ca, pathLength }));
export const permitting = (base, ...bounds) =>
  critical(der.sequence(der.element(constructedTag(0), [der.sequence(encodeGeneralName(base), ...bounds)])));

/** From `{ name or OID: value }`. An undefined value takes the extension out. */
export function extensionsOf(values) {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ({
      oid: ExtensionId[name] ?? name,
      critical: false,
      ...(Buffer.isBuffer(value) ? { value } : value),
    }));
}

function signed(body, key, algorithm) {
  return der.sequence(body, algorithm.der, der.bitString(sign("sha256", body, key)));
}

const CA_NAME = named(field("CN", "Test CA"));
const CA_KEY_ID = keyIdentifier(publicKeyOf(CA_KEY));
const BY_CA = der.sequence(der.octetString(CA_KEY_ID, primitiveTag(0)));

const SERVER = {
  basicConstraints: basic(false),
  keyUsage: usages("digitalSignature"),
  extendedKeyUsage: purposes("serverAuth"),
  subjectAltName: generalNames("dns", "a.test"),
};

/** The extensions that turn the server's certificate into a CA's. */
export const AS_CA = {
  basicConstraints: basic(true),
  keyUsage: usages("keyCertSign", "cRLSign"),
  extendedKeyUsage: undefined,
  subjectAltName: undefined,
};

export function certificate({ with: changed, repeating = {}, outerAlgorithm, key = OWN_KEY, ...fields } = {}) {
  const identifiers = { subjectKeyIdentifier: der.octetString(hex("0102")), authorityKeyIdentifier: BY_CA };
  const all = {
    version: 3,
    serial: 7n,
    innerAlgorithm: ECDSA_SHA256,
    issuer: CA_NAME,
    notBefore: inDays(-1),
    notAfter: inDays(30),
    subject: named(field("CN", "Holder of a.test")),
    publicKey: publicKeyOf(key),
    extensions: [...extensionsOf({ ...SERVER, ...identifiers, ...changed }), ...extensionsOf(repeating)],
    ...fields,
  };
  return parseCertificate(signed(encodeCertificateFields(all), CA_KEY, outerAlgorithm ?? all.innerAlgorithm));
}

/** The root that signs all the others. */
export function root({ with: changed, ...fields } = {}) {
  return certificate({
    key: CA_KEY,
    subject: CA_NAME,
    notAfter: inDays(2000),
    with: { ...AS_CA, subjectKeyIdentifier: der.octetString(CA_KEY_ID), ...changed },
    ...fields,
  });
}

export function request({ with: changed, version = 1, subject, attributes, signer = OWN_KEY } = {}) {
  const list = attributes === undefined ? extensionRequest(extensionsOf({ ...SERVER, ...changed })) : attributes;
  const encoded = list?.map(({ oid, values }) => der.sequence(der.oid(oid), der.setOf(values)));
  const body = der.sequence(
    der.integer(version - 1),
    (subject ?? named(field("CN", "a.test"))).der,
    publicKeyOf(OWN_KEY).der,
    encoded && der.setOf(encoded, constructedTag(0)),
  );
  return parseRequest(signed(body, signer, ECDSA_SHA256));
}

export const entry = ({ with: changed = {}, ...fields } = {}) =>
  encodeCrlEntry({ serial: 7n, revokedAt: inDays(-2), extensions: extensionsOf(changed), ...fields });

export function crl({ with: changed, signer = CA_KEY, ...fields } = {}) {
  const { version, algorithm, thisUpdate, nextUpdate, entries } = {
    version: 2,
    algorithm: ECDSA_SHA256,
    thisUpdate: inDays(-1),
    nextUpdate: inDays(6),
    entries: [entry()],
    ...fields,
  };
  const extensions = extensionsOf({ authorityKeyIdentifier: BY_CA, crlNumber: der.integer(5), ...changed });
  const body = der.sequence(
    version === 1 ? undefined : der.integer(version - 1),
    algorithm.der,
    CA_NAME.der,
    der.time(thisUpdate),
    nextUpdate && der.time(nextUpdate),
    entries && der.sequenceOf(entries),
    der.explicit(0, encodeExtensions(extensions)),
  );
  return parseCrl(signed(body, signer, algorithm));
}
