// The profiles that someone with the CA's key in hand may choose: several at once, and any section of extensions.
// The server and the library keep to `loadProfile`.
import { CertwrightError, type Warn } from "../../base/errors.js";
import type { CaSection } from "../../config/ca-section.js";
import type { ExtensionProfile } from "../../config/extensions/profile.js";
import { standardNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { type DerReader, readDer } from "../../der/reader.js";
import * as der from "../../der/writer.js";
import type { Certificate } from "../../pki/certificate.js";
import { type Extension, ExtensionId, extensionValue, PurposeId } from "../../pki/extension.js";
import { readBasicConstraints, readExtendedKeyUsage } from "../../pki/extension-values.js";
import { tryOut } from "./locations.js";
import { namedProfile, profileNames, withLocations } from "./profiles.js";
import { SECTION_PREFIX } from "./rules.js";

/** Who holds the certificate, which decides how names are read. `any` has no extendedKeyUsage. */
export type Role = "ca" | "server" | "email" | "client" | "any";

export interface ChosenProfile {
  readonly profiles: readonly ExtensionProfile[];
  readonly role: Role;
}

export function chooseProfiles(
  section: CaSection,
  ca: Certificate,
  names: readonly string[],
  warn: Warn,
): ChosenProfile {
  const parts = [...new Set(names)].map((name) => profileOrSection(section, name));
  const makingCa = parts.filter((part) => roleOf(tryOut(part, ca)) === "ca");
  if (makingCa.length > 0 && makingCa.length < parts.length)
    throw new CertwrightError("USAGE", `the profiles ${names.join(" and ")} do not agree on whether it is a CA`);
  const profile = combined(parts, warn);
  return { profiles: withLocations(section, profile), role: roleOf(tryOut(profile, ca)) };
}

/** Of `names`, those that are taken for a built-in profile, although a section of extensions has that name too. */
export function hiddenSections(section: CaSection, names: readonly string[]): string[] {
  const { config } = section;
  return names.filter(
    (name) =>
      holdsExtensions(section, name) && profileNames(section).includes(name) && !config.section(SECTION_PREFIX + name),
  );
}

function holdsExtensions({ config }: CaSection, name: string): boolean {
  const extensions: readonly Oid[] = Object.values(ExtensionId);
  return config.section(name)?.some(({ key }) => extensions.includes(config.objects.oidOf(key) ?? "")) === true;
}

function profileOrSection(section: CaSection, name: string): ExtensionProfile {
  const isSection = !profileNames(section).includes(name) && holdsExtensions(section, name);
  return (isSection && section.profile("x509_extensions", name)) || namedProfile(section, name);
}

function roleOf(extensions: readonly Extension[]): Role {
  if (extensionValue(extensions, ExtensionId.basicConstraints, readBasicConstraints)?.ca) return "ca";
  const purposes = extensionValue(extensions, ExtensionId.extendedKeyUsage, readExtendedKeyUsage);
  if (purposes === undefined) return "any";
  if (purposes.includes(PurposeId.serverAuth)) return "server";
  return purposes.includes(PurposeId.emailProtection) ? "email" : "client";
}

function combined(parts: readonly ExtensionProfile[], warn: Warn): ExtensionProfile {
  return {
    apply(target) {
      const results = parts.map((part) => part.apply(target));
      const byOid = new Map<Oid, Extension>();
      for (const extension of results.flatMap(({ extensions }) => extensions)) {
        // `email:copy` gives an empty list where the subject has no address.
        if (extension.oid === ExtensionId.subjectAltName && extension.value.equals(der.sequence())) continue;
        const earlier = byOid.get(extension.oid);
        byOid.set(extension.oid, earlier ? joined(earlier, extension, warn) : extension);
      }
      return { subject: results.find(({ subject }) => subject)?.subject, extensions: [...byOid.values()] };
    },
  };
}

const BIT_SETS: readonly Oid[] = [ExtensionId.keyUsage, ExtensionId.netscapeCertType];
const LISTS: readonly Oid[] = [
  ExtensionId.extendedKeyUsage,
  ExtensionId.subjectAltName,
  ExtensionId.certificatePolicies,
  ExtensionId.authorityInfoAccess,
];

function joined(earlier: Extension, later: Extension, warn: Warn): Extension {
  const { oid } = later;
  const critical = earlier.critical || later.critical;
  const union = <Item>(read: (reader: DerReader) => Item[]): Item[] => [
    ...new Set([earlier, later].flatMap(({ value }) => readDer(value, read))),
  ];
  if (BIT_SETS.includes(oid)) return { oid, critical, value: der.namedBits(union((reader) => reader.namedBits())) };
  if (LISTS.includes(oid)) {
    const items = union((reader) => reader.list((list) => list.element().raw.toString("hex")));
    return { oid, critical, value: der.sequenceOf(items.map((item) => Buffer.from(item, "hex"))) };
  }
  if (!earlier.value.equals(later.value))
    warn(`the profiles differ in ${standardNames.shortName(oid)}, so the last one's is used`);
  return { oid, critical, value: later.value };
}
