// Every extension that a configuration can describe in words, by its short name.
import { Tag } from "../../der/tags.js";
import * as der from "../../der/writer.js";
import { encodeBasicConstraints, KEY_USAGES } from "../../pki/extension-values.js";
import { configError } from "../config.js";
import { distributionPoints, issuingDistributionPoint } from "./distribution-points.js";
import { booleanOf, each, integerOf, itemsOf, oidOf, requiredValue, type Syntax, wordAmong } from "./items.js";
import { authorityKeyIdentifier, subjectKeyIdentifier } from "./key-identifiers.js";
import { informationAccess, issuerAltName, nameConstraints, subjectAltName } from "./names.js";
import { certificatePolicies, policyConstraints, policyMappings, proxyCertInfo } from "./policies.js";
import { addressBlocks, autonomousSystems } from "./resources.js";
import type { Builder } from "./target.js";

/** Gives the value, or a way to make it once the target is known. */
type Encoder = (text: string, syntax: Syntax) => Buffer | Builder;

function basicConstraints(text: string, syntax: Syntax): Buffer {
  const value: { ca: boolean; pathLength?: bigint } = { ca: false };
  each(itemsOf(text, syntax), (item) => {
    if (wordAmong(item.name, ["CA", "pathlen"], "a part of basicConstraints") === "CA")
      value.ca = booleanOf(requiredValue(item));
    else value.pathLength = integerOf(requiredValue(item));
  });
  return encodeBasicConstraints(value);
}

/** Each bit also goes by the name that `-text` prints for it. */
function flags(names: readonly string[], printed: string, what: string): Encoder {
  const longNames = printed.split(",");
  return (text, syntax) =>
    der.namedBits(
      each(itemsOf(text, syntax), ({ name }) =>
        longNames.includes(name) ? longNames.indexOf(name) : names.indexOf(wordAmong(name, names, what)),
      ),
    );
}

const TLS_FEATURES: Readonly<Record<string, bigint>> = { status_request: 5n, status_request_v2: 17n };

function tlsFeature(text: string): Buffer {
  const feature = Object.hasOwn(TLS_FEATURES, text.toLowerCase()) ? TLS_FEATURES[text.toLowerCase()] : integerOf(text);
  if (feature === undefined || feature < 0n || feature > 0xffffn)
    throw configError("a TLS feature's number is from 0 to 65535");
  return der.integer(feature);
}

/** In a section, the keys only keep the lines apart. */
function listOf(encode: (text: string, syntax: Syntax) => Buffer): Encoder {
  return (text, syntax) =>
    der.sequenceOf(each(itemsOf(text, syntax), ({ name, value }) => encode(value ?? name, syntax)));
}

function issuerSignTool(text: string, syntax: Syntax): Buffer {
  const names = ["signTool", "cATool", "signToolCert", "cAToolCert"] as const;
  const values = new Map(
    each(itemsOf(text, syntax), (item) => [
      wordAmong(item.name, names, "a part of issuerSignTool"),
      requiredValue(item),
    ]),
  );
  return der.sequenceOf(names.map((name) => der.text(Tag.utf8String, values.get(name) ?? "")));
}

function strongExtranet(text: string, syntax: Syntax): Buffer {
  const zones = each(itemsOf(text, syntax), (item) =>
    der.sequence(der.integer(integerOf(item.name)), der.text(Tag.octetString, requiredValue(item))),
  );
  return der.sequence(der.integer(0), der.sequenceOf(zones));
}

const ia5: Encoder = (text) => der.text(Tag.ia5String, text);

export const ENCODERS: ReadonlyMap<string, Encoder> = new Map(
  Object.entries<Encoder>({
    basicConstraints,
    keyUsage: flags(
      KEY_USAGES,
      "Digital Signature,Non Repudiation,Key Encipherment,Data Encipherment,Key Agreement,Certificate Sign,CRL Sign,Encipher Only,Decipher Only",
      "a key usage",
    ),
    extendedKeyUsage: listOf((text, syntax) => der.oid(oidOf(text, syntax))),
    subjectKeyIdentifier,
    authorityKeyIdentifier,
    subjectAltName,
    issuerAltName,
    authorityInfoAccess: informationAccess,
    subjectInfoAccess: informationAccess,
    crlDistributionPoints: distributionPoints,
    freshestCRL: distributionPoints,
    issuingDistributionPoint,
    nameConstraints,
    certificatePolicies,
    policyConstraints,
    policyMappings,
    inhibitAnyPolicy: (text) => der.integer(integerOf(text)),
    noCheck: () => der.NULL,
    ct_precert_poison: () => der.NULL,
    tlsfeature: listOf(tlsFeature),
    acceptableResponses: listOf((text, syntax) => der.oid(oidOf(text, syntax))),
    proxyCertInfo,
    "sbgp-ipAddrBlock": addressBlocks,
    "sbgp-autonomousSysNum": autonomousSystems,
    subjectSignTool: (text) => der.text(Tag.utf8String, text),
    issuerSignTool,
    SXNetID: strongExtranet,
    nsCertType: flags(
      ["client", "server", "email", "objsign", "reserved", "sslCA", "emailCA", "objCA"],
      "SSL Client,SSL Server,S/MIME,Object Signing,Unused,SSL CA,S/MIME CA,Object Signing CA",
      "a Netscape certificate type",
    ),
    nsBaseUrl: ia5,
    nsRevocationUrl: ia5,
    nsCaRevocationUrl: ia5,
    nsRenewalUrl: ia5,
    nsCaPolicyUrl: ia5,
    nsSslServerName: ia5,
    nsComment: ia5,
  }),
);
