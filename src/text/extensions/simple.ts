// Extensions that hold one value or a flat list.
import { colonHex } from "../../base/hex.js";
import type { DerReader } from "../../der/reader.js";
import { primitiveTag, Tag } from "../../der/tags.js";
import { readBasicConstraints, readExtendedKeyUsage } from "../../pki/extension-values.js";
import { beforeNul, dotted, harmless, objectText } from "../byte-text.js";
import { integerText } from "../hex-dump.js";
import { formatTime } from "../time.js";
import { commaList, labelled, type Renderer } from "./layout.js";

export const integer: Renderer = (reader) => [integerText(reader.integer())];

export const keyIdentifier: Renderer = (reader) => [colonHex(reader.octetString())];

export const object: Renderer = (reader, objects) => [objectText(reader.oid(), objects)];

export const time: Renderer = (reader) => [timeText(reader.element(Tag.generalizedTime).content)];

export function timeText(content: Buffer): string {
  return formatTime({ generalized: true, text: content.toString("latin1") });
}

export function text(tag: number): Renderer {
  return (reader) => {
    const { content } = reader.element(tag);
    return content.length === 0 ? undefined : [harmless(beforeNul(content))];
  };
}

/** An extension whose presence is all that it says. */
export function marker(...lines: readonly string[]): Renderer {
  return (reader) => (reader.element(Tag.null).content.length === 0 ? lines : undefined);
}

export const basicConstraints: Renderer = (reader) => {
  const { ca, pathLength } = readBasicConstraints(reader);
  return commaList([`CA:${ca ? "TRUE" : "FALSE"}`, ...labelled("pathlen:", pathLength, integerText)]);
};

export const purposes: Renderer = (reader, objects) =>
  commaList(readExtendedKeyUsage(reader).map((oid) => objectText(oid, objects)));

function namedBits(names: readonly string[]): Renderer {
  return (reader) => {
    const { bytes, unusedBits } = reader.bitString();
    const isSet = (bit: number): boolean =>
      bit < bytes.length * 8 - unusedBits && (bytes.readUInt8(bit >> 3) & (0x80 >> (bit & 7))) !== 0;
    return commaList(names.filter((_, bit) => isSet(bit)));
  };
}

export const keyUsage = namedBits([
  "Digital Signature",
  "Non Repudiation",
  "Key Encipherment",
  "Data Encipherment",
  "Key Agreement",
  "Certificate Sign",
  "CRL Sign",
  "Encipher Only",
  "Decipher Only",
]);

export const netscapeCertType = namedBits([
  "SSL Client",
  "SSL Server",
  "S/MIME",
  "Object Signing",
  "Unused",
  "SSL CA",
  "S/MIME CA",
  "Object Signing CA",
]);

/** RFC 5280 §5.3.1. */
const REASON_CODES: Readonly<Record<string, string>> = {
  0: "Unspecified",
  1: "Key Compromise",
  2: "CA Compromise",
  3: "Affiliation Changed",
  4: "Superseded",
  5: "Cessation Of Operation",
  6: "Certificate Hold",
  8: "Remove From CRL",
  9: "Privilege Withdrawn",
  10: "AA Compromise",
};

export const reasonCode: Renderer = (reader) => {
  const code = integerText(reader.integer(Tag.enumerated));
  return [REASON_CODES[code] ?? code];
};

/** RFC 7633. */
const TLS_FEATURES: Readonly<Record<string, string>> = { 5: "status_request", 17: "status_request_v2" };

export const tlsFeatures: Renderer = (reader) =>
  commaList(reader.list((items) => integerText(items.integer())).map((number) => TLS_FEATURES[number] ?? number));

/** RFC 3280 §4.2.1.4. */
export const privateKeyUsagePeriod: Renderer = (reader) =>
  reader.sequence((fields) => [
    [
      ...labelled("Not Before: ", fields.optional(primitiveTag(0))?.content, timeText),
      ...labelled("Not After: ", fields.optional(primitiveTag(1))?.content, timeText),
    ].join(", "),
  ]);

/** Thawte's Strong Extranet. */
export const strongExtranet: Renderer = (reader) =>
  reader.sequence((fields) => {
    const version = fields.smallInteger();
    const user = (id: DerReader): string => `Zone: ${integerText(id.integer())}, User: ${dotted(id.octetString())}`;
    const heading = `Version: ${version + 1} (0x${BigInt.asUintN(64, BigInt(version)).toString(16).toUpperCase()})`;
    return [heading, ...fields.list((ids) => ids.sequence(user))];
  });

/** RFC 9215 §5.3. */
export const issuerSignTool: Renderer = (reader) =>
  reader.sequence((fields) =>
    ["signTool", "cATool", "signToolCert", "cAToolCert"].map(
      (label) => `${label.padEnd(12)}: ${harmless(fields.element(Tag.utf8String).content)}`,
    ),
  );
