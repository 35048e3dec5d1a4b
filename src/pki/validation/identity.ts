// Whether a certificate is for a host, an e-mail address or an IP address, by OpenSSL's rules.
import type { Oid } from "../../der/oid.js";
import { readDer } from "../../der/reader.js";
import { Tag } from "../../der/tags.js";
import type { Certificate } from "../certificate.js";
import type { GeneralName } from "../general-name.js";
import { AttributeId, attributesOf } from "../name.js";
import { decodeString } from "../strings.js";
import { traitsOf } from "./traits.js";

/** RFC 9598: an e-mail address in UTF-8. */
export const UTF8_MAILBOX = "1.3.6.1.5.5.7.8.9";

/** Undefined for a name of another kind, and for a malformed one. */
export function utf8MailboxOf(name: GeneralName): string | undefined {
  if (name.kind !== "other" || name.oid !== UTF8_MAILBOX) return undefined;
  const { tag, content } = readDer(name.value, (reader) => reader.element());
  return tag === Tag.utf8String ? decodeString({ tag, bytes: content }) : undefined;
}

/** The subject counts only where there is no alternative name of the kind. */
function presented(certificate: Certificate, kind: "dns" | "email", fallback: Oid): string[] {
  const { names = [], invalid } = traitsOf(certificate);
  const alternative = names.flatMap((name) => (name.kind === kind ? [name.bytes.toString("latin1")] : []));
  if (invalid || alternative.length > 0) return alternative;
  return attributesOf(certificate.subject, fallback).flatMap(({ value }) => decodeString(value) ?? []);
}

export function lowerAscii(text: string): string {
  return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** A host that starts with a dot stands for any name under it. */
export function matchesHost(certificate: Certificate, host: string): boolean {
  const wanted = lowerAscii(host);
  return presented(certificate, "dns", AttributeId.commonName).some((name) => {
    const pattern = lowerAscii(name);
    if (pattern.includes("\0") || wanted === "") return false;
    if (wanted.length > 1 && wanted.startsWith(".")) return pattern.endsWith(wanted);
    return pattern === wanted || matchesWildcard(pattern, wanted);
  });
}

/** One star, at either end of the first label, with at least two labels after it. It never covers a dot. */
export function matchesWildcard(pattern: string, host: string): boolean {
  const [, before = "", after = "", domain] = /^([a-z0-9-]*)\*([a-z0-9-]*)((?:\.[a-z0-9-]+){2,})$/.exec(pattern) ?? [];
  if (domain === undefined || (before && after) || /^-|^xn--|-\.|\.-|-$/.test(pattern)) return false;
  if (!host.startsWith(before) || !host.endsWith(after + domain) || host.length < pattern.length - 1) return false;
  const covered = host.slice(before.length, host.length - after.length - domain.length);
  if (before || after) return !host.startsWith("xn--") && /^[a-z0-9-]*$/.test(covered);
  return /^[a-z0-9-]+$/.test(covered);
}

/** The part before the @ keeps its letter case. */
export function matchesEmail(certificate: Certificate, address: string): boolean {
  const normal = (text: string): string => text.replace(/@[^@]*$/, lowerAscii);
  const international = traitsOf(certificate).names?.flatMap((name) => utf8MailboxOf(name) ?? []) ?? [];
  const names = [...presented(certificate, "email", AttributeId.emailAddress), ...international];
  return names.some((name) => normal(name) === normal(address));
}

export function matchesIp(certificate: Certificate, address: Buffer): boolean {
  return traitsOf(certificate).names?.some((name) => name.kind === "ip" && name.bytes.equals(address)) ?? false;
}
