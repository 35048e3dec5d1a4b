import { unlessMalformed } from "../base/errors.js";
import { type ObjectNames, standardNames } from "../der/objects.js";
import { readDer } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import {
  type CertificateRequest,
  EXTENSION_REQUEST_IDS,
  type RequestAttribute,
  requestedExtensions,
} from "../pki/request.js";
import { type ByteText, harmless, objectText, spaces } from "./byte-text.js";
import { extensionsText } from "./extensions/list.js";
import type { TextStyle } from "./options.js";
import { joinSections, keyLines, nameLines, versionLine } from "./sections.js";
import { signatureText } from "./signature.js";

export function requestText(request: CertificateRequest, style: TextStyle = {}): Buffer {
  return joinSections(style, [
    ["header", () => "Certificate Request:\n    Data:\n"],
    ["version", () => versionLine(request.version, 1)],
    ["subject", () => nameLines("Subject", request.subject, style)],
    ["pubkey", () => keyLines(request.publicKey, style)],
    ["attributes", () => `        Attributes:\n${attributeLines(request.attributes, style.objects ?? standardNames)}`],
    ["extensions", () => extensionLines(request, style)],
    ["sigdump", () => signatureText(request)],
  ]);
}

const LABEL_WIDTH = 25;
const SHOWN_TAGS: readonly number[] = [
  Tag.printableString,
  Tag.t61String,
  Tag.numericString,
  Tag.utf8String,
  Tag.ia5String,
];

function attributeLines(attributes: readonly RequestAttribute[] | undefined, objects: ObjectNames): ByteText {
  if (attributes === undefined) return "";
  if (attributes.length === 0) return "            (none)\n";
  const lines = attributes
    .filter(({ oid }) => !EXTENSION_REQUEST_IDS.some((id) => id === oid))
    .map(({ oid, values }) => {
      const label = objectText(oid, objects).padEnd(LABEL_WIDTH);
      // Further values are indented by the label's width alone, and only the second by that of a long label.
      const lead = (index: number): string => spaces(index === 1 ? label.length : LABEL_WIDTH);
      const rows = values.map((value, index) => `${index === 0 ? "" : lead(index)}:${valueText(value)}`);
      return `            ${label}${rows.join("\n")}\n`;
    });
  return lines.join("");
}

function valueText(value: Buffer): ByteText {
  const { tag, content } = readDer(value, (reader) => reader.element());
  return SHOWN_TAGS.includes(tag) ? harmless(content) : "unable to print attribute";
}

/** The heading stands even over an empty list, and is missing only where the list cannot be decoded. */
function extensionLines(request: CertificateRequest, style: TextStyle): ByteText {
  const extensions = unlessMalformed(() => requestedExtensions(request));
  return extensions === undefined ? "" : `            Requested Extensions:\n${extensionsText(extensions, 16, style)}`;
}
