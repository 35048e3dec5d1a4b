// What a certificate is for: a `[ profile_NAME ]` section of the configuration, or else a built-in profile.
import { CertwrightError } from "../../base/errors.js";
import { closestWord } from "../../base/suggest.js";
import { quoted } from "../../base/text.js";
import type { CaSection } from "../../config/ca-section.js";
import { addingProfile, type ExtensionProfile } from "../../config/extensions/profile.js";
import type { Oid } from "../../der/oid.js";
import * as der from "../../der/writer.js";
import type { KeyType } from "../../keys/algorithms.js";
import { type Extension, ExtensionId, findExtension, PurposeId } from "../../pki/extension.js";
import { encodeBasicConstraints, KEY_USAGES, type KeyUsage } from "../../pki/extension-values.js";
import { locationsProfile } from "./locations.js";
import { RULE_KEYS, SECTION_PREFIX } from "./rules.js";

interface BuiltIn {
  readonly purpose?: Oid;
  readonly usages: readonly KeyUsage[];
  /** More usages, for the types of key that can do them. */
  readonly usagesByKey?: Partial<Record<KeyType, readonly KeyUsage[]>>;
}

const BUILT_IN: ReadonlyMap<string, BuiltIn> = new Map<string, BuiltIn>([
  [
    "server",
    { purpose: PurposeId.serverAuth, usages: ["digitalSignature"], usagesByKey: { rsa: ["keyEncipherment"] } },
  ],
  ["client", { purpose: PurposeId.clientAuth, usages: ["digitalSignature"] }],
  [
    "email",
    {
      purpose: PurposeId.emailProtection,
      usages: ["digitalSignature"],
      usagesByKey: { rsa: ["keyEncipherment"], ec: ["keyAgreement"] },
    },
  ],
  ["code-signing", { purpose: PurposeId.codeSigning, usages: ["digitalSignature"] }],
  ["ca", { usages: ["digitalSignature", "keyCertSign", "cRLSign"] }],
]);

export const BUILT_IN_PROFILES: readonly string[] = [...BUILT_IN.keys()];

export function profileNames(section: CaSection): string[] {
  const configured = section.config.sectionNames().filter((name) => name.startsWith(SECTION_PREFIX));
  return [...new Set([...BUILT_IN_PROFILES, ...configured.map((name) => name.slice(SECTION_PREFIX.length))])];
}

export function loadProfile(section: CaSection, name: string): ExtensionProfile[] {
  return withLocations(section, namedProfile(section, name));
}

export function namedProfile(section: CaSection, name: string): ExtensionProfile {
  const settings = section.config.section(SECTION_PREFIX + name);
  const builtIn = BUILT_IN.get(name);
  // A section that has only rules sets them for the built-in profile.
  const hasOnlyRules = settings?.length && settings.every(({ key }) => RULE_KEYS.includes(key));
  if (settings && !(builtIn && hasOnlyRules)) return section.profileWithout(SECTION_PREFIX + name, RULE_KEYS);
  if (builtIn !== undefined) return builtInProfile(builtIn);
  const near = closestWord(name, profileNames(section));
  const hint = near ? `did you mean ${near}?` : `there are ${profileNames(section).join(", ")}`;
  throw new CertwrightError("USAGE", `there is no profile ${quoted(name)}`, { hint });
}

/** The CA's CRL and OCSP URLs follow the profile, unless it has its own. */
export function withLocations(section: CaSection, profile: ExtensionProfile): ExtensionProfile[] {
  const locations = locationsProfile(section);
  if (locations === undefined) return [profile];
  const missing = addingProfile((target) =>
    locations.apply({ ...target, existing: [] }).extensions.filter(({ oid }) => !findExtension(target.existing, oid)),
  );
  return [profile, missing];
}

export function builtInProfile(profile: BuiltIn | string): ExtensionProfile {
  const builtIn = typeof profile === "string" ? BUILT_IN.get(profile) : profile;
  if (builtIn === undefined)
    throw new CertwrightError("USAGE", `the profile is not one of ${BUILT_IN_PROFILES.join(", ")}`);
  const byKeyType = new Map<KeyType | undefined, Extension[]>();
  return addingProfile((target) => {
    const type = target.kind === "crl" ? undefined : target.publicKey.type;
    const extensions = byKeyType.get(type) ?? extensionsOf(builtIn, type);
    byKeyType.set(type, extensions);
    return extensions;
  });
}

function extensionsOf({ purpose, usages, usagesByKey }: BuiltIn, type: KeyType | undefined): Extension[] {
  const bits = [...usages, ...((type && usagesByKey?.[type]) ?? [])].map((usage) => KEY_USAGES.indexOf(usage));
  const constraints = usages.includes("keyCertSign") ? { ca: true, pathLength: 0n } : { ca: false };
  return [
    { oid: ExtensionId.basicConstraints, critical: true, value: encodeBasicConstraints(constraints) },
    { oid: ExtensionId.keyUsage, critical: true, value: der.namedBits(bits) },
    ...(purpose ? [{ oid: ExtensionId.extendedKeyUsage, critical: false, value: der.sequence(der.oid(purpose)) }] : []),
  ];
}
