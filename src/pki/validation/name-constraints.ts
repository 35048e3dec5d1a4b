// RFC 5280 §4.2.1.10.
import { Tag } from "../../der/tags.js";
import type { CertificateFields } from "../certificate.js";
import type { NameConstraints, Subtree } from "../extension-values.js";
import type { GeneralName } from "../general-name.js";
import { AttributeId, attributesOf } from "../name.js";
import { decodeString } from "../strings.js";
import { asciiHostName, isHostName } from "../typed-names.js";
import type { Budget } from "./budget.js";
import { lowerAscii, matchesWildcard, UTF8_MAILBOX, utf8MailboxOf } from "./identity.js";
import type { ProblemKind } from "./problems.js";
import { nameKey, traitsOf } from "./traits.js";

export interface Violation {
  readonly kind: ProblemKind;
  readonly name: GeneralName;
}

/** Labels that neither start nor end with a hyphen, and at least two of them. */
const LOOKS_LIKE_HOST = /^(?!-|.*(?:-\.|\.-|-$))[\w*-]+(?:\.[\w-]+)+$/;

/** `host` is the name that the leaf has been accepted for, if any. */
export function findViolation(
  certificate: CertificateFields,
  { permitted = [], excluded = [] }: NameConstraints,
  isLeaf: boolean,
  budget: Budget,
  host?: string,
): Violation | undefined {
  const names = [...constrainedNames(certificate), ...(isLeaf ? hostsInSubject(certificate, host) : [])];
  budget.spend(names.length * (permitted.length + excluded.length));
  for (const name of names) {
    const kind = judge(name, permitted.filter(isAbout(name)), excluded.filter(isAbout(name)));
    if (kind !== undefined) return { kind, name };
  }
  return undefined;
}

function constrainedNames(certificate: CertificateFields): GeneralName[] {
  const { subject } = certificate;
  const alternative = traitsOf(certificate).names ?? [];
  const inSubject = attributesOf(subject, AttributeId.emailAddress).map(({ value }): GeneralName => {
    // One of another string type cannot be compared, so it must not pass.
    return { kind: "email", bytes: value.tag === Tag.ia5String ? value.bytes : Buffer.alloc(0) };
  });
  return [
    ...(subject.rdns.length > 0 ? [{ kind: "directory", name: subject } as const] : []),
    ...inSubject,
    ...alternative,
  ];
}

/** Without a DNS name, clients fall back on the common name. One that has served as `host` counts however it looks. */
function hostsInSubject(certificate: CertificateFields, host: string | undefined): GeneralName[] {
  if (traitsOf(certificate).names?.some(({ kind }) => kind === "dns")) return [];
  const hasServed = (text: string): boolean =>
    host !== undefined && (host.startsWith(".") ? text.endsWith(lowerAscii(host)) : text === lowerAscii(host));
  return attributesOf(certificate.subject, AttributeId.commonName)
    .map(({ value }) => decodeString(value) ?? "")
    .filter((text) => LOOKS_LIKE_HOST.test(text) || hasServed(lowerAscii(text)))
    .map((text) => ({ kind: "dns", bytes: Buffer.from(text) }));
}

function isAbout(name: GeneralName): (subtree: Subtree) => boolean {
  return ({ base }) => {
    if (name.kind !== "other") return base.kind === name.kind;
    return base.kind === "other" ? base.oid === name.oid : base.kind === "email" && name.oid === UTF8_MAILBOX;
  };
}

function judge(
  name: GeneralName,
  permitted: readonly Subtree[],
  excluded: readonly Subtree[],
): ProblemKind | undefined {
  if ([...permitted, ...excluded].some(({ minimum, maximum }) => minimum !== 0n || maximum !== undefined))
    return "subtreeBounds";
  const allowing = permitted.map(({ base }) => isWithin(name, base));
  const forbidding = excluded.map(({ base }) => mayReach(name, base) || isWithin(name, base));
  const undecided = [...allowing, ...forbidding].find((answer) => typeof answer === "string");
  if (undecided !== undefined) return undecided;
  if (allowing.length > 0 && !allowing.includes(true)) return "notPermitted";
  return forbidding.includes(true) ? "excluded" : undefined;
}

/** `*.example.com` and `s*.example.com` also stand for an excluded `secret.example.com`, as does that with a final dot. */
function mayReach(name: GeneralName, base: GeneralName): boolean {
  if (name.kind !== "dns" || base.kind !== "dns") return false;
  if (textOf(name.bytes).endsWith(".")) return isWithin({ ...name, bytes: name.bytes.subarray(0, -1) }, base) === true;
  const [pattern, host] = [textOf(name.bytes), textOf(base.bytes)];
  return host.replace(/^[^.]+/, "*") === pattern || matchesWildcard(pattern, host);
}

function textOf(bytes: Buffer): string {
  return lowerAscii(bytes.toString("latin1"));
}

function isWithin(name: GeneralName, base: GeneralName): boolean | ProblemKind {
  if (name.kind === "directory" && base.kind === "directory") return nameKey(name.name).startsWith(nameKey(base.name));
  if (name.kind === "other" && base.kind === "email") return utf8MailboxIsWithin(utf8MailboxOf(name), base.bytes);
  if (!("bytes" in name && "bytes" in base)) return "constraintType";
  if (name.kind === "ip") return addressIsWithin(name.bytes, base.bytes);
  if (name.bytes.includes(0)) return "nameSyntax";
  if (name.kind === "email") return mailboxIsWithin(name.bytes.toString("latin1"), base.bytes.toString("latin1"));
  const [text, domain] = [textOf(name.bytes), textOf(base.bytes)];
  if (name.kind === "dns")
    return domain === "" || text === domain || text.endsWith(domain.startsWith(".") ? domain : `.${domain}`);
  if (name.kind !== "uri") return "constraintType";
  const host = /^[^:/?#]+:\/\/(?:[^/?#@]*@)?([^:/?#@]+)(?::\d*)?(?:[/?#]|$)/.exec(text)?.[1];
  return host === undefined ? "nameSyntax" : hostIsWithin(host, domain);
}

/** With a leading dot, any host under the domain; without, that host alone. */
function hostIsWithin(host: string, domain: string): boolean {
  return domain.startsWith(".") ? host.length > domain.length && host.endsWith(domain) : host === domain;
}

function mailboxIsWithin(address: string, base: string): boolean | ProblemKind {
  const [at, baseAt] = [address.lastIndexOf("@"), base.lastIndexOf("@")];
  if (at < 0) return "nameSyntax";
  if (baseAt > 0 && address.slice(0, at) !== base.slice(0, baseAt)) return false;
  return hostIsWithin(lowerAscii(address.slice(at + 1)), lowerAscii(base.slice(baseAt + 1)));
}

/** RFC 9598 §6: constraints have international labels in their `xn--` form, and so the address is brought to that. */
function utf8MailboxIsWithin(address: string | undefined, base: Buffer): boolean | ProblemKind {
  const [, local, domain = ""] = /^([^\0]+)@([^@\0]+)$/.exec(address ?? "") ?? [];
  const host = asciiHostName(domain);
  return isHostName(host) ? mailboxIsWithin(`${local}@${host}`, base.toString("latin1")) : "nameSyntax";
}

function addressIsWithin(address: Buffer, range: Buffer): boolean | ProblemKind {
  if (![4, 16].includes(address.length) || ![8, 32].includes(range.length)) return "nameSyntax";
  if (range.length !== address.length * 2) return false;
  return address.every(
    (byte, index) => ((byte ^ range.readUInt8(index)) & range.readUInt8(address.length + index)) === 0,
  );
}
