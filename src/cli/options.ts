// One table per command gives both its parser and its help.
import { CertwrightError, type Warn } from "../base/errors.js";
import { closestWord } from "../base/suggest.js";
import { quoted } from "../base/text.js";

export interface OptionSpec {
  readonly help: string;
  /** What the option's value is called in the help. Without it, the option is a flag. */
  readonly value?: string;
  /** Turns the value into what the command uses. It throws an error of ours for a bad one. */
  readonly parse?: (text: string) => unknown;
  /** Every occurrence counts. Otherwise the last one does. */
  readonly repeats?: true;
  readonly aliases?: readonly string[];
  /** Stands for a family of flags, such as `-sha256` for any digest. The flag's name is the value. */
  readonly matches?: (flag: string) => boolean;
  /** The option that this one takes back, if that came before it. */
  readonly cancels?: string;
  /** All later arguments are operands. */
  readonly endsOptions?: true;
  /** The option is accepted with a warning that gives this reason. */
  readonly noEffect?: string;
  /** The option is refused with this reason. */
  readonly refused?: string;
}

export type OptionTable = Readonly<Record<string, OptionSpec>>;

type SingleValue<Spec> = Spec extends { parse: (text: string) => infer Parsed }
  ? Parsed
  : Spec extends { value: string } | { matches: unknown }
    ? string
    : true;

export type Options<Table extends OptionTable> = {
  readonly [Name in keyof Table]?: Table[Name] extends { repeats: true }
    ? readonly SingleValue<Table[Name]>[]
    : SingleValue<Table[Name]>;
};

export interface Arguments<Table extends OptionTable> {
  readonly options: Options<Table>;
  /** The options as they were given, for commands that print in that order. */
  readonly order: readonly (keyof Table & string)[];
  readonly operands: readonly string[];
}

export function usage(message: string, hint?: string): CertwrightError {
  return new CertwrightError("USAGE", message, { hint });
}

/**
 * As in OpenSSL, `-name value`, `--name value` and `-name=value` are the same, and the first operand ends options.
 * With `mixed`, options may also follow operands.
 */
export function parseArguments<Table extends OptionTable>(
  table: Table,
  argv: readonly string[],
  warn: Warn,
  { mixed = false } = {},
): Arguments<Table> {
  const options: Record<string, unknown> = {};
  const order: string[] = [];
  const rest = [...argv];
  const operands: string[] = [];
  while (rest.length > 0) {
    if (!/^-./s.test(rest[0] ?? "")) {
      if (!mixed) break;
      operands.push(...rest.splice(0, 1));
      continue;
    }
    const [, dashes, flag = "", attached] = /^(--?)([^=]*)(?:=(.*))?$/s.exec(rest.shift() ?? "") ?? [];
    if (flag === "" && attached === undefined) break;
    const typed = `${dashes}${flag}`;
    const [name, spec] = findOption(table, flag, typed);
    if (spec.refused !== undefined) throw new CertwrightError("UNSUPPORTED", `${typed} is refused: ${spec.refused}`);
    if (spec.noEffect !== undefined && !order.includes(name)) warn(`${typed} has no effect: ${spec.noEffect}`);
    if (spec.value === undefined && attached !== undefined) throw usage(`${typed} takes no value`);
    const text = spec.matches ? flag : spec.value && (attached ?? rest.shift());
    if (spec.value !== undefined && text === undefined) throw usage(`${typed} needs a value: ${spec.value}`);
    const value = text === undefined ? true : parseValue(spec, text, typed);
    options[name] = spec.repeats ? [...((options[name] as unknown[] | undefined) ?? []), value] : value;
    if (spec.cancels !== undefined) delete options[spec.cancels];
    order.push(name);
    if (spec.endsOptions) break;
  }
  return { options: options as Options<Table>, order, operands: [...operands, ...rest] };
}

function findOption(table: OptionTable, flag: string, typed: string): [string, OptionSpec] {
  const entries = Object.entries(table);
  const named = entries.filter(([, spec]) => spec.matches === undefined);
  const found =
    named.find(([name, spec]) => name === flag || spec.aliases?.includes(flag)) ??
    entries.find(([, spec]) => spec.matches?.(flag));
  if (found !== undefined) return found;
  const near = closestWord(
    flag,
    named.flatMap(([name, spec]) => [name, ...(spec.aliases ?? [])]),
  );
  const dashes = typed.slice(0, typed.length - flag.length);
  throw usage(`unknown option ${quoted(typed)}`, near ? `did you mean ${dashes}${near}?` : `${dashes}help lists them`);
}

function parseValue(spec: OptionSpec, text: string, typed: string): unknown {
  try {
    return spec.parse === undefined ? text : spec.parse(text);
  } catch (error) {
    if (!(error instanceof CertwrightError) || spec.matches) throw error;
    throw new CertwrightError(error.code, `${typed}: ${error.message}`, { hint: error.hint });
  }
}

/** OpenSSL reads numbers as C does: `0x` is hexadecimal, and a leading zero is octal. */
export function wholeNumber(text: string): number {
  const [, sign, digits] = /^\s*([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text) ?? [];
  const magnitude = Number(digits?.replace(/^0(?=\d)/, "0o"));
  if (!Number.isSafeInteger(magnitude)) throw usage(`${quoted(text)} is not a whole number`);
  return sign === "-" ? -magnitude : magnitude;
}

export function positiveNumber(text: string): number {
  const number = wholeNumber(text);
  if (number <= 0) throw usage(`${quoted(text)} is not a positive number`);
  return number;
}

/** A parser for one of some words, in any letter case. */
export function oneOf<const Word extends string>(...words: readonly Word[]): (text: string) => Word {
  return (text) => {
    const word = words.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
    if (word === undefined) throw usage(`${quoted(text)} is not one of ${words.join(", ")}`);
    return word;
  };
}
