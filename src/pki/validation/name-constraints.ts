// RFC 5280 §4.2.1.10.
import { Tag } from "../../der/tags.js";
import type { CertificateFields } from "../certificate.js";
import type { NameConstraints, Subtree } from "../extension-values.js";
import type { GeneralName } from "../general-name.js";
import { AttributeId, attributesOf } from "../name.js";
import { decodeString } from "../strings.js";
import type { Budget } from "./budget.js";
import { lowerAscii, matchesWildcard } from "./identity.js";
import type { ProblemKind } from "./problems.js";
import { nameKey, traitsOf } from "./traits.js";

export interface Violation {
  readonly kind: ProblemKind;
  readonly name: GeneralName;
}

/** RFC 8398: an e-mail address in UTF-8, which e-mail constraints cover too. */
const UTF8_MAILBOX = "1.3.6.1.5.5.7.8.9";

export function findViolation(
  certificate: CertificateFields,
  { permitted = [], excluded = [] }: NameConstraints,
  isLeaf: boolean,
  budget: Budget,
): Violation | undefined {
  const names = constrainedNames(certificate, isLeaf);
  budget.spend(names.length * (permitted.length + excluded.length));
  for (const name of names) {
    const kind = judge(name, permitted.filter(isAbout(name)), excluded.filter(isAbout(name)));
    if (kind !== undefined) return { kind, name };
  }
  return undefined;
}

function constrainedNames(certificate: CertificateFields, isLeaf: boolean): GeneralName[] {
  const { subject } = certificate;
  const alternative = traitsOf(certificate).names ?? [];
  const inSubject = attributesOf(subject, AttributeId.emailAddress).map(({ value }): GeneralName => {
    // One of another string type cannot be compared, so it must not pass.
    return { kind: "email", bytes: value.tag === Tag.ia5String ? value.bytes : Buffer.alloc(0) };
  });
  // Without a DNS name, clients fall back on a common name that looks like one.
  const commonNames =
    isLeaf && !alternative.some(({ kind }) => kind === "dns") ? attributesOf(subject, AttributeId.commonName) : [];
  const hosts = commonNames
    .map(({ value }) => decodeString(value) ?? "")
    .filter((text) => /^[\w*-]+(?:\.[\w-]+)+$/.test(text));
  return [
    ...(subject.rdns.length > 0 ? [{ kind: "directory", name: subject } as const] : []),
    ...inSubject,
    ...alternative,
    ...hosts.map((host) => ({ kind: "dns", bytes: Buffer.from(host) }) as const),
  ];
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

/** `*.example.com` and `s*.example.com` also stand for an excluded `secret.example.com`. */
function mayReach(name: GeneralName, base: GeneralName): boolean {
  if (name.kind !== "dns" || base.kind !== "dns") return false;
  const [pattern, host] = [textOf(name.bytes), textOf(base.bytes)];
  return host.replace(/^[^.]+/, "*") === pattern || matchesWildcard(pattern, host);
}

function textOf(bytes: Buffer): string {
  return lowerAscii(bytes.toString("latin1"));
}

function isWithin(name: GeneralName, base: GeneralName): boolean | ProblemKind {
  if (name.kind === "directory" && base.kind === "directory") return nameKey(name.name).startsWith(nameKey(base.name));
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

function addressIsWithin(address: Buffer, range: Buffer): boolean | ProblemKind {
  if (![4, 16].includes(address.length) || ![8, 32].includes(range.length)) return "nameSyntax";
  if (range.length !== address.length * 2) return false;
  return address.every(
    (byte, index) => ((byte ^ range.readUInt8(index)) & range.readUInt8(address.length + index)) === 0,
  );
}
