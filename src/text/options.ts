// What -certopt, -reqopt and cert_opt say about a text form.
import type { ObjectNames } from "../der/objects.js";
import { ALL_BITS, applyFlagWords, type FlagWords } from "./flag-words.js";
import type { NameOptions } from "./name.js";

/** What `parseTextOptions` makes of the words. */
export interface TextOptions {
  readonly flags: number;
}

export interface TextStyle {
  /** OpenSSL's `compat` form when absent, as `ca` prints. */
  readonly names?: NameOptions | undefined;
  readonly text?: TextOptions | undefined;
  readonly objects?: ObjectNames | undefined;
}

const SECTIONS = [
  "header",
  "version",
  "serial",
  "signame",
  "issuer",
  "validity",
  "subject",
  "pubkey",
  "attributes",
  "extensions",
  "sigdump",
  "aux",
] as const;

export type Section = (typeof SECTIONS)[number];

/** How to show an extension that is unknown or malformed. */
const FALLBACKS = ["default", "error", "parse", "dump"] as const;
const FALLBACK_SHIFT = SECTIONS.length;

export type Fallback = (typeof FALLBACKS)[number];

const hidden = (section: Section): number => 1 << SECTIONS.indexOf(section);

const WORDS: FlagWords = {
  compatible: [0, ALL_BITS],
  ca_default: [hidden("header") | hidden("version") | hidden("issuer") | hidden("pubkey"), ALL_BITS],
  ...Object.fromEntries(SECTIONS.map((section) => [`no_${section}`, [hidden(section)]])),
  ...Object.fromEntries(
    FALLBACKS.map((name, index) => [`ext_${name}`, [index << FALLBACK_SHIFT, 3 << FALLBACK_SHIFT]]),
  ),
};

export function parseTextOptions(values: readonly string[]): TextOptions {
  return { flags: values.reduce((flags, list) => applyFlagWords(flags, list, WORDS, "text option"), 0) };
}

export function isShown(section: Section, { text }: TextStyle): boolean {
  return ((text?.flags ?? 0) & hidden(section)) === 0;
}

export function fallbackOf({ text }: TextStyle): Fallback {
  return FALLBACKS[(text?.flags ?? 0) >> FALLBACK_SHIFT] ?? "default";
}
