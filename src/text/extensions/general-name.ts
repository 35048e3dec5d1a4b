// OpenSSL shows a general name in two ways, and each extension uses one of them.
import type { ObjectNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { readDer } from "../../der/reader.js";
import { Tag } from "../../der/tags.js";
import type { GeneralName } from "../../pki/general-name.js";
import type { Name } from "../../pki/name.js";
import { formatSlashName } from "../../pki/slash-name.js";
import { type ByteText, beforeNul, dotted, harmless, objectText, utf8Text } from "../byte-text.js";
import { nameText, ONELINE } from "../name.js";

const LABELS = { email: "email", dns: "DNS", uri: "URI", x400: "X400Name", ediParty: "EdiPartyName" } as const;

const OTHER_NAMES: Readonly<Record<Oid, { readonly label: string; readonly tag: number }>> = {
  "1.3.6.1.5.5.7.8.5": { label: "XmppAddr", tag: Tag.utf8String },
  "1.3.6.1.5.5.7.8.7": { label: "SRVName", tag: Tag.ia5String },
  "1.3.6.1.5.5.7.8.8": { label: "NAIRealm", tag: Tag.utf8String },
  "1.3.6.1.5.5.7.8.9": { label: "SmtpUTF8Mailbox", tag: Tag.utf8String },
  "1.3.6.1.4.1.311.20.2.3": { label: "UPN", tag: Tag.utf8String },
};

/** The form in lists, such as subjectAltName. A value with a NUL has none, so that it cannot pass for its start. */
export function listedName(name: GeneralName, objects: ObjectNames): ByteText | undefined {
  switch (name.kind) {
    case "email":
    case "dns":
    case "uri":
      return name.bytes.includes(0) ? undefined : `${LABELS[name.kind]}:${harmless(name.bytes)}`;
    case "directory":
      return `DirName:${shortSlashName(name.name, objects)}`;
    case "other":
      return listedOtherName(name.oid, name.value, objects);
    default:
      return standaloneName(name, objects);
  }
}

function listedOtherName(oid: Oid, value: Buffer, objects: ObjectNames): ByteText | undefined {
  const { tag, content } = readDer(value, (reader) => reader.element());
  const known = OTHER_NAMES[oid];
  const isText = (tag === Tag.utf8String || tag === Tag.ia5String) && !content.includes(0);
  if (known !== undefined && (!isText || tag !== known.tag)) return undefined;
  return `othername: ${known?.label ?? objectText(oid, objects)}::${isText ? harmless(content) : "<unsupported>"}`;
}

/** OpenSSL has room for 255 bytes here, and leaves out the attributes that do not fit. */
function shortSlashName(name: Name, objects: ObjectNames): ByteText {
  const whole = utf8Text(formatSlashName(name, objects));
  return whole.length <= 255 ? whole : (/^(.{0,255})(?<!\\)[/+]/.exec(whole)?.[1] ?? "");
}

/** The form on a line of its own, as in a distribution point. */
export function standaloneName(name: GeneralName, objects: ObjectNames): ByteText {
  switch (name.kind) {
    case "email":
    case "dns":
    case "uri":
      return `${LABELS[name.kind]}:${dotted(name.bytes)}`;
    case "x400":
    case "ediParty":
      return `${LABELS[name.kind]}:<unsupported>`;
    case "directory":
      return `DirName:${nameText(name.name, ONELINE, objects)}`;
    case "ip":
      return `IP Address:${addressText(name.bytes)}`;
    case "registeredId":
      return `Registered ID:${objectText(name.oid, objects)}`;
    case "other": {
      const { tag, content } = readDer(name.value, (reader) => reader.element());
      const known = OTHER_NAMES[name.oid];
      return `othername:${known?.tag === tag ? `${known.label}:${harmless(beforeNul(content))}` : "<unsupported>"}`;
    }
  }
}

/** IPv6 in full and in capitals, with no `::`. */
export function addressText(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join(".");
  if (bytes.length !== 16) return `<invalid length=${bytes.length}>`;
  return Array.from({ length: 8 }, (_, group) =>
    bytes
      .readUInt16BE(group * 2)
      .toString(16)
      .toUpperCase(),
  ).join(":");
}
