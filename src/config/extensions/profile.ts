// A section of extensions, checked and encoded once, to be applied to any number of certificates.
import { type Warn, within } from "../../base/errors.js";
import { closestWord } from "../../base/suggest.js";
import { quoted } from "../../base/text.js";
import type { Oid } from "../../der/oid.js";
import type { Extension } from "../../pki/extension.js";
import type { Name } from "../../pki/name.js";
import type { StringMask } from "../../pki/strings.js";
import { type Config, configError, DEFAULT_SECTION, type Setting } from "../config.js";
import { parseConfig } from "../load.js";
import { generateAsn1 } from "./asn1.js";
import { hexOf, type Syntax } from "./items.js";
import { ENCODERS } from "./table.js";
import type { Builder, ExtensionTarget } from "./target.js";

export interface ExtensionProfile {
  /** An extension takes the place of an existing one with its OID. A subject comes back if it has changed. */
  apply(target: ExtensionTarget): { subject: Name | undefined; extensions: Extension[] };
}

export interface ProfileOptions {
  readonly stringMask?: StringMask | undefined;
  readonly warn?: Warn | undefined;
  /** The setting that names the section. */
  readonly referredFrom?: Setting | undefined;
  /** Takes these extensions alone, and does not look at the other lines. */
  readonly only?: readonly Oid[] | undefined;
  /** Keys of the section that are not extensions. */
  readonly ignoring?: readonly string[] | undefined;
}

export function compileProfile(config: Config, section: string, options: ProfileOptions = {}): ExtensionProfile {
  const settings = config
    .requireSection(section, options.referredFrom)
    .filter(({ key }) => !options.ignoring?.includes(key));
  const wanted = settings.filter(({ key }) => options.only?.includes(config.objects.oidOf(key) ?? "") ?? true);
  return compile(wanted, config, options);
}

/** For `-addext`. An `@section` in a line is one of `config`. */
export function compileExtensionLines(
  lines: readonly string[],
  config: Config,
  options: ProfileOptions = {},
): ExtensionProfile {
  const settings = parseConfig(lines.join("\n"), "-addext", options).requireSection(DEFAULT_SECTION);
  const repeated = settings.find(({ replaces }) => replaces !== undefined);
  if (repeated !== undefined)
    throw configError(`-addext gives ${repeated.key} twice`, "put its values in one list, with commas");
  return compile(settings, config, options);
}

/** A profile from code, and not from a section. */
export function addingProfile(extensionsFor: (target: ExtensionTarget) => readonly Extension[]): ExtensionProfile {
  return {
    apply: (target) => ({
      subject: undefined,
      extensions: extensionsFor(target).reduce(replacing, [...target.existing]),
    }),
  };
}

function replacing(extensions: readonly Extension[], extension: Extension): Extension[] {
  return [...extensions.filter(({ oid }) => oid !== extension.oid), extension];
}

interface Line {
  readonly oid: Oid;
  readonly critical: boolean;
  readonly value: Buffer | Builder;
  readonly at: string;
}

function compile(
  settings: readonly Setting[],
  config: Config,
  { stringMask, warn = () => {} }: ProfileOptions,
): ExtensionProfile {
  const syntax: Syntax = { config, objects: config.objects, stringMask, warn };
  const lines = settings.map((setting) => within(setting.at, () => compileLine(setting, syntax)));
  return {
    apply(target) {
      let subject: Name | undefined;
      let extensions = [...target.existing];
      for (const { oid, critical, value, at } of lines) {
        if (typeof value !== "function") {
          extensions = replacing(extensions, { oid, critical, value });
          continue;
        }
        const current = { ...target, ...(subject && { subject }), existing: extensions };
        const built = within(at, () => value(current));
        subject = built.subject ?? subject;
        extensions = replacing(extensions, { oid, critical, value: built.value });
      }
      return { subject, extensions };
    },
  };
}

function compileLine({ key, value, at, replaces, source }: Setting, syntax: Syntax): Line {
  const [, criticalMark, raw, text = ""] = /^(critical *,\s*)?(?:(DER|ASN1):\s*)?(.*)$/s.exec(value) ?? [];
  const critical = criticalMark !== undefined;
  const oid = syntax.config.objects.oidOf(key);
  const encode = oid === undefined ? undefined : ENCODERS.get(syntax.config.objects.shortName(oid));
  if (oid === undefined) {
    const near = closestWord(key, ENCODERS.keys());
    throw configError(`${quoted(key)} is not a known extension`, near && `did you mean ${near}?`);
  }
  if (replaces !== undefined && replaces.source !== source && key === "subjectAltName") {
    syntax.warn(`subjectAltName is set twice, so ${quoted(replaces.source)} is dropped (${at})`);
  }
  if (raw !== undefined && text === "") throw configError(`nothing follows ${raw}:`);
  if (raw !== undefined) return { oid, critical, at, value: raw === "DER" ? hexOf(text) : generateAsn1(text, syntax) };
  if (encode === undefined) throw configError(`the value of ${key} has to start with DER: or ASN1:`);
  return { oid, critical, at, value: encode(text, syntax) };
}
