// Names as -nameopt asks for them.
import { type ObjectNames, standardNames } from "../der/objects.js";
import type { Name, NameAttribute } from "../pki/name.js";
import { formatSlashName } from "../pki/slash-name.js";
import { type ByteText, bytesOf, spaces, utf8Text } from "./byte-text.js";
import { ALL_BITS, applyFlagWords, type FlagWords } from "./flag-words.js";
import { nameValueText, ValueFlag } from "./name-value.js";

/** What `parseNameOptions` makes of the words. */
export interface NameOptions {
  readonly flags: number;
}

const Separator = { comma: 1 << 16, commaSpace: 2 << 16, semicolon: 3 << 16, line: 4 << 16, mask: 7 << 16 } as const;
const Label = { short: 0, long: 1 << 19, oid: 2 << 19, none: 3 << 19, mask: 3 << 19 } as const;
const REVERSED = 1 << 21;
const SPACED_EQUALS = 1 << 22;
const DUMP_UNKNOWN_TYPES = 1 << 23;
const ALIGNED = 1 << 24;

const { escape2253, escapeControl, escapeHigh, utf8, dumpNonStrings, dumpDer } = ValueFlag;
const RFC2253_VALUES = escape2253 | escapeControl | escapeHigh | utf8 | dumpNonStrings | dumpDer;
const MULTILINE = escapeControl | escapeHigh | Separator.line | SPACED_EQUALS | Label.long | ALIGNED;

export const COMPAT: NameOptions = { flags: 0 };
export const ONELINE: NameOptions = { flags: RFC2253_VALUES | ValueFlag.quote | Separator.commaSpace | SPACED_EQUALS };

const WORDS: FlagWords = {
  compat: [COMPAT.flags, ALL_BITS],
  RFC2253: [RFC2253_VALUES | Separator.comma | REVERSED | DUMP_UNKNOWN_TYPES, ALL_BITS],
  oneline: [ONELINE.flags, ALL_BITS],
  multiline: [MULTILINE, ALL_BITS],
  ca_default: [MULTILINE, ALL_BITS],
  esc_2253: [escape2253],
  esc_2254: [ValueFlag.escape2254],
  esc_ctrl: [escapeControl],
  esc_msb: [escapeHigh],
  use_quote: [ValueFlag.quote],
  utf8: [utf8],
  ignore_type: [ValueFlag.ignoreType],
  show_type: [ValueFlag.showType],
  dump_all: [ValueFlag.dumpAll],
  dump_nostr: [dumpNonStrings],
  dump_der: [dumpDer],
  dump_unknown: [DUMP_UNKNOWN_TYPES],
  sep_comma_plus: [Separator.comma, Separator.mask],
  sep_comma_plus_space: [Separator.commaSpace, Separator.mask],
  sep_semi_plus_space: [Separator.semicolon, Separator.mask],
  sep_multiline: [Separator.line, Separator.mask],
  dn_rev: [REVERSED],
  nofname: [Label.none, Label.mask],
  sname: [Label.short, Label.mask],
  lname: [Label.long, Label.mask],
  oid: [Label.oid, Label.mask],
  align: [ALIGNED],
  space_eq: [SPACED_EQUALS],
};

/** The -nameopt values in order. The first starts from no flags at all, and not from the default. */
export function parseNameOptions(values: readonly string[]): NameOptions {
  if (values.length === 0) return ONELINE;
  const apply = (earlier: number, list: string): number => {
    const flags = applyFlagWords(earlier, list, WORDS, "name option");
    return flags === COMPAT.flags || flags & Separator.mask ? flags : flags | Separator.commaSpace;
  };
  return { flags: values.reduce(apply, COMPAT.flags) };
}

export function formatName(name: Name, options: NameOptions, objects = standardNames, indent = 0): Buffer {
  return bytesOf(nameText(name, options, objects, indent));
}

/** A whole line such as `subject=CN = host`. `label` includes its equals sign. */
export function labelledName(label: string, name: Name, options: NameOptions, objects = standardNames): Buffer {
  if (options.flags === COMPAT.flags) return Buffer.from(`${label}${formatSlashName(name, objects)}\n`);
  const text = isMultiline(options) ? `\n${nameText(name, options, objects, 4)}` : nameText(name, options, objects);
  return bytesOf(`${label}${text}\n`);
}

export function isMultiline({ flags }: NameOptions): boolean {
  return (flags & Separator.mask) === Separator.line;
}

export function nameText(name: Name, { flags }: NameOptions, objects: ObjectNames, indent = 0): ByteText {
  if (flags === COMPAT.flags) return compatText(name, objects);
  const ordered = <T>(items: readonly T[]): readonly T[] => (flags & REVERSED ? items.toReversed() : items);
  const [betweenRdns, withinRdn] = separators(flags, indent);
  const rdns = ordered(name.rdns)
    .filter((rdn) => rdn.length > 0)
    .map((rdn) => ordered(rdn).map((attribute) => attributeText(attribute, flags, objects)));
  return spaces(indent) + rdns.map((attributes) => attributes.join(withinRdn)).join(betweenRdns);
}

/** The slash form, with a comma before each type whose name is one or two capitals. */
function compatText(name: Name, objects: ObjectNames): ByteText {
  return utf8Text(formatSlashName(name, objects).slice(1)).replace(/\/(?=[A-Z]{1,2}=)/g, ", ");
}

function separators(flags: number, indent: number): [betweenRdns: string, withinRdn: string] {
  const separator = flags & Separator.mask;
  if (separator === Separator.comma) return [",", "+"];
  if (separator === Separator.line) return [`\n${spaces(indent)}`, " + "];
  return [separator === Separator.semicolon ? "; " : ", ", " + "];
}

function attributeText({ oid, value }: NameAttribute, flags: number, objects: ObjectNames): ByteText {
  const known = objects.byOid(oid);
  const text = nameValueText(value, !known && flags & DUMP_UNKNOWN_TYPES ? flags | ValueFlag.dumpAll : flags);
  const style = flags & Label.mask;
  if (style === Label.none) return text;
  const equals = flags & SPACED_EQUALS ? " = " : "=";
  if (known === undefined || style === Label.oid) return oid + equals + text;
  const [label, width] = style === Label.long ? [known.longName, 25] : [known.shortName, 10];
  return utf8Text(label).padEnd(flags & ALIGNED ? width : 0) + equals + text;
}
