// What a certificate says about policies (RFC 5280 §4.2.1.4, §4.2.1.5, §4.2.1.11 and §4.2.1.14).
import { malformed, unlessMalformed } from "../../base/errors.js";
import type { Oid } from "../../der/oid.js";
import type { DerReader } from "../../der/reader.js";
import { primitiveTag, Tag } from "../../der/tags.js";
import type { Certificate } from "../certificate.js";
import { type Extension, ExtensionId, extensionValue, findExtension } from "../extension.js";

export const ANY_POLICY = "2.5.29.32.0";

/** How a certificate asserts a policy. It is shown, and decides nothing. */
export interface Assertion {
  readonly critical: boolean;
  /** The DER of the list. */
  readonly qualifiers: Buffer | undefined;
}

export interface PolicyExtensions {
  readonly policies: ReadonlyMap<Oid, Assertion>;
  /** For a policy of the issuer, those of the subject that count as it. */
  readonly mappings: ReadonlyMap<Oid, ReadonlySet<Oid>>;
  /** Each of the three is how many more certificates may follow before it binds, and infinite when it is absent. */
  readonly requireExplicit: number;
  readonly inhibitMapping: number;
  readonly inhibitAny: number;
}

const decoded = new WeakMap<Certificate, PolicyExtensions | undefined>();

/** Undefined when one of them is malformed, or there twice. */
export function policyExtensionsOf(certificate: Certificate): PolicyExtensions | undefined {
  if (!decoded.has(certificate)) {
    decoded.set(
      certificate,
      unlessMalformed(() => readPolicyExtensions(certificate.extensions)),
    );
  }
  return decoded.get(certificate);
}

function readPolicyExtensions(extensions: readonly Extension[]): PolicyExtensions {
  const sole = <T>(oid: Oid, read: (reader: DerReader) => T): T | undefined => {
    if (extensions.filter((extension) => extension.oid === oid).length > 1) throw malformed("it is there twice");
    return extensionValue(extensions, oid, read);
  };
  const critical = findExtension(extensions, ExtensionId.certificatePolicies)?.critical === true;
  const constraints = sole(ExtensionId.policyConstraints, (reader) => reader.sequence(readConstraints));
  return {
    policies: sole(ExtensionId.certificatePolicies, (reader) => readPolicies(reader, { critical })) ?? new Map(),
    mappings: sole(ExtensionId.policyMappings, readMappings) ?? new Map(),
    requireExplicit: constraints?.requireExplicit ?? Infinity,
    inhibitMapping: constraints?.inhibitMapping ?? Infinity,
    inhibitAny: sole(ExtensionId.inhibitAnyPolicy, (reader) => readCount(reader, Tag.integer)) ?? Infinity,
  };
}

function readPolicies(reader: DerReader, { critical }: Pick<Assertion, "critical">): Map<Oid, Assertion> {
  const entries = reader.list((items) =>
    items.sequence((fields) => [fields.oid(), { critical, qualifiers: fields.optional(Tag.sequence)?.raw }] as const),
  );
  const policies = new Map(entries);
  if (policies.size === 0 || policies.size < entries.length) throw malformed("it is empty, or has a policy twice");
  return policies;
}

function readMappings(reader: DerReader): Map<Oid, Set<Oid>> {
  const mappings = new Map<Oid, Set<Oid>>();
  for (const { from, to } of reader.list((items) => items.sequence((pair) => ({ from: pair.oid(), to: pair.oid() })))) {
    // RFC 5280 §6.1.4 (a).
    if (from === ANY_POLICY || to === ANY_POLICY) throw malformed("it maps anyPolicy");
    mappings.set(from, (mappings.get(from) ?? new Set<Oid>()).add(to));
  }
  if (mappings.size === 0) throw malformed("it is empty");
  return mappings;
}

function readConstraints(fields: DerReader): Pick<PolicyExtensions, "requireExplicit" | "inhibitMapping"> {
  if (fields.done) throw malformed("it is empty");
  const count = (tag: number): number => (fields.nextTag === tag ? readCount(fields, tag) : Infinity);
  return { requireExplicit: count(primitiveTag(0)), inhibitMapping: count(primitiveTag(1)) };
}

function readCount(reader: DerReader, tag: number): number {
  const count = reader.integer(tag);
  if (count < 0n) throw malformed("a count of certificates is negative");
  return Number(count);
}
