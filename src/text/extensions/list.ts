// A list of extensions, and which renderer each one gets.
import { unlessMalformed } from "../../base/errors.js";
import { type ObjectNames, standardNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { readDer } from "../../der/reader.js";
import { Tag } from "../../der/tags.js";
import { type Extension, ExtensionId as Id } from "../../pki/extension.js";
import { asn1Tree } from "../asn1-tree.js";
import { type ByteText, dottedBinary, objectText, spaces } from "../byte-text.js";
import { offsetDump, wrappedHex } from "../hex-dump.js";
import { type Fallback, fallbackOf, type TextStyle } from "../options.js";
import { admission } from "./admission.js";
import { indented, type Lines, type Renderer } from "./layout.js";
import * as names from "./names.js";
import { crlReference, serviceLocator } from "./ocsp.js";
import * as policies from "./policies.js";
import { addressBlocks, autonomousSystems } from "./resources.js";
import * as simple from "./simple.js";
import { timestamps } from "./timestamps.js";

const OCSP = "1.3.6.1.5.5.7.48.1";
const OCSP_NONCE = `${OCSP}.2`;
const TRANSPARENCY = "1.3.6.1.4.1.11129.2.4";
/** The URLs, the server name and the comment. */
const NETSCAPE_TEXTS = [2, 3, 4, 7, 8, 12, 13].map((arc) => `2.16.840.1.113730.1.${arc}`);

const RENDERERS: Readonly<Record<Oid, Renderer>> = {
  [Id.subjectKeyIdentifier]: simple.keyIdentifier,
  [Id.keyUsage]: simple.keyUsage,
  [Id.subjectAltName]: names.alternativeNames,
  [Id.issuerAltName]: names.alternativeNames,
  [Id.basicConstraints]: simple.basicConstraints,
  [Id.crlNumber]: simple.integer,
  [Id.reasonCode]: simple.reasonCode,
  [Id.holdInstructionCode]: simple.object,
  [Id.invalidityDate]: simple.time,
  [Id.deltaCrlIndicator]: simple.integer,
  [Id.issuingDistributionPoint]: names.issuingDistributionPoint,
  [Id.certificateIssuer]: names.alternativeNames,
  [Id.nameConstraints]: names.nameConstraints,
  [Id.crlDistributionPoints]: names.distributionPoints,
  [Id.certificatePolicies]: policies.certificatePolicies,
  [Id.policyMappings]: policies.policyMappings,
  [Id.authorityKeyIdentifier]: names.authorityKeyIdentifier,
  [Id.policyConstraints]: policies.policyConstraints,
  [Id.extendedKeyUsage]: simple.purposes,
  [Id.freshestCrl]: names.distributionPoints,
  [Id.inhibitAnyPolicy]: simple.integer,
  [Id.authorityInfoAccess]: names.informationAccess,
  [Id.subjectInfoAccess]: names.informationAccess,
  [Id.proxyCertInfo]: policies.proxyCertInfo,
  [Id.ocspNoCheck]: simple.marker(),
  [Id.precertificatePoison]: simple.marker("NULL"),
  [Id.netscapeCertType]: simple.netscapeCertType,
  ...Object.fromEntries(NETSCAPE_TEXTS.map((oid) => [oid, simple.text(Tag.ia5String)])),
  "2.5.29.16": simple.privateKeyUsagePeriod,
  "1.2.643.100.111": simple.text(Tag.utf8String), // subjectSignTool
  "1.2.643.100.112": simple.issuerSignTool,
  "1.3.36.8.3.3": admission,
  "1.3.101.1.4.1": simple.strongExtranet,
  "1.3.6.1.5.5.7.1.7": addressBlocks,
  "1.3.6.1.5.5.7.1.8": autonomousSystems,
  "1.3.6.1.5.5.7.1.24": simple.tlsFeatures,
  [`${OCSP}.3`]: crlReference,
  [`${OCSP}.4`]: simple.purposes, // acceptable responses
  [`${OCSP}.6`]: simple.time, // archive cutoff
  [`${OCSP}.7`]: serviceLocator,
  [`${TRANSPARENCY}.2`]: timestamps,
  [`${TRANSPARENCY}.5`]: timestamps,
};

/** Each extension's name at `indent` and its value below that. An empty list gets no heading. */
export function extensionsText(
  extensions: readonly Extension[],
  indent: number,
  style: TextStyle,
  heading = "",
): ByteText {
  const { objects = standardNames } = style;
  const texts = extensions.map((extension) => {
    const title = `${spaces(indent)}${objectText(extension.oid, objects)}: ${extension.critical ? "critical" : ""}`;
    const value =
      knownText(extension, indent + 4, objects) ?? fallbackText(extension, indent + 4, fallbackOf(style), objects);
    return `${title}\n${value}\n`;
  });
  return texts.length === 0 ? "" : heading + texts.join("");
}

function knownText({ oid, value }: Extension, indent: number, objects: ObjectNames): ByteText | undefined {
  // Old responders put a bare nonce here, so OpenSSL does not decode it.
  if (oid === OCSP_NONCE) return spaces(indent) + wrappedHex(value);
  const render = RENDERERS[oid];
  if (render === undefined) return undefined;
  return unlessMalformed(() => {
    const first = readDer(value, (reader) => reader.leading());
    const lines = readDer(first, (reader) => render(reader, objects, indent));
    return lines === undefined ? rawText(value, indent) : valueText(lines, indent);
  });
}

/** A value that is one empty line keeps its indent. */
function valueText(lines: Lines, indent: number): ByteText {
  return lines.length === 1 ? spaces(indent) + lines[0] : indented(lines, indent).join("\n");
}

function fallbackText({ oid, value }: Extension, indent: number, how: Fallback, objects: ObjectNames): ByteText {
  if (how === "error") return spaces(indent) + (oid in RENDERERS ? "<Parse Error>" : "<Not Supported>");
  if (how === "dump" && value.length > 0) return offsetDump(value, indent);
  if (how !== "parse") return rawText(value, indent);
  const { text, complete } = asn1Tree(value, objects);
  return complete ? text : text + rawText(value, indent);
}

function rawText(value: Buffer, indent: number): ByteText {
  return spaces(indent) + dottedBinary(value);
}
