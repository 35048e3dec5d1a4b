// The lines of an openssl.cnf: sections, settings, `.include` and `.pragma`.
import { isAbsolute, join } from "node:path";
import { type Warn, within } from "../base/errors.js";
import { LIMITS, pastLimit } from "../base/limits.js";
import { doubtAbout, NO_BREAK_SPACES, quoted } from "../base/text.js";
import { type ConfigLine, configError, DEFAULT_SECTION, type Sections, type Setting } from "./config.js";
import { expand, UnsetVariable, withoutComment } from "./expand.js";

export interface Source {
  readonly name: string;
  readonly text: string;
  /** The lines that were not UTF-8 in the file. */
  readonly guessedLines?: ReadonlySet<number>;
}

interface Place {
  readonly at: string;
  readonly isGuessed: boolean;
}

export interface ParserContext {
  readonly env: NodeJS.ProcessEnv;
  readonly warn: Warn;
  /** What an `.include` of this path stands for, or undefined when nothing is there. */
  include(path: string): Iterable<Source> | undefined;
  /** Gets every line that is read, but for the `.include` lines themselves. */
  readonly lines?: ConfigLine[];
}

const NAME = String.raw`(?:[\w!.%&*+,/;?@^~|DOLLAR-]|\\.)*`;

function patterns(dollar: string): { header: RegExp; setting: RegExp } {
  const name = NAME.replace("DOLLAR", dollar);
  return {
    header: new RegExp(String.raw`^(?:[\w!.%&*+,/;?@^~| \t${dollar}-]|\\.)*$`),
    setting: new RegExp(`^(?:(${name})::)?(${name})([ \\t]*)(=?)[ \\t]*`),
  };
}

const [PLAIN, WITH_DOLLARS] = [patterns(""), patterns("$")];

export function parseSections(source: Source, context: ParserContext): Sections {
  const parser = new Parser(context);
  parser.read(source, 0);
  return parser.sections;
}

class Parser {
  readonly sections = new Map<string, Map<string, Setting>>([[DEFAULT_SECTION, new Map()]]);
  #section = DEFAULT_SECTION;
  #dollarInNames = false;
  #absoluteIncludes = false;
  #includeFolder: string | undefined;
  #files = 0;
  #characters = 0;

  constructor(private readonly context: ParserContext) {}

  read({ name, text, guessedLines }: Source, depth: number): void {
    if (depth > LIMITS.includeDepth) throw pastLimit("the nesting of .include", LIMITS.includeDepth, "levels");
    if (++this.#files > LIMITS.includedFiles) throw pastLimit("the number of includes", LIMITS.includedFiles, "files");
    this.#spend(text.length);
    for (const { line, number, count } of logicalLines(text)) {
      const at = `${name}:${number}, [ ${this.#section} ]`;
      let isGuessed = false;
      for (let part = 0; part < count; part++) isGuessed ||= guessedLines?.has(number + part) === true;
      this.context.lines?.push({ text: line, at, isGuessed });
      within(at, () => this.#line(line, { at, isGuessed }, depth));
    }
  }

  #line(whole: string, place: Place, depth: number): void {
    const { at } = place;
    if (whole.length > LIMITS.configValueCharacters)
      throw pastLimit("a line", LIMITS.configValueCharacters, "characters");
    const line = trimmed(withPlainSpaces(withoutComment(whole)));
    if (line === "") return;
    const { header, setting } = this.#dollarInNames ? WITH_DOLLARS : PLAIN;
    if (line.startsWith("[")) {
      const end = line.search(/(?<!\\)\]/);
      if (end < 0) throw configError("a section's name lacks its closing ]");
      if (!header.test(line.slice(1, end)))
        throw configError(`${quoted(line.slice(1, end))} cannot be a section's name`);
      if (line.includes("=", end)) this.context.warn(`what follows a section's name on its line has no effect (${at})`);
      this.#section = this.#expand(trimmed(line.slice(1, end)), DEFAULT_SECTION);
      this.#settingsOf(this.#section);
      return;
    }
    const [start = "", section = this.#section, key = "", space, equals] = setting.exec(line) ?? [];
    const source = line.slice(start.length);
    if (key === ".pragma" && (space || equals)) this.#pragma(source, at);
    else if (key === ".include" && (space || equals)) this.#include(this.#expand(source, section), at, depth);
    else if (equals) this.#set(section, key, source, place);
    // The line itself is not shown: it may be part of a pass phrase, or of a key given in place of the configuration.
    else throw configError("the line is neither a [ section ] nor a name = value", "a comment starts with #");
  }

  #set(section: string, key: string, source: string, { at, isGuessed }: Place): void {
    let value = "";
    let failure: unknown;
    try {
      value = this.#expand(source, section);
    } catch (error) {
      if (!(error instanceof UnsetVariable)) throw error;
      failure = error;
    }
    const settings = this.#settingsOf(section);
    const replaces = settings.get(key);
    // As in OpenSSL, a repeated key moves to the end.
    settings.delete(key);
    if (failure instanceof UnsetVariable)
      failure = new UnsetVariable("CONFIG", failure.message, { at: failure.at ?? at, hint: failure.hint });
    // Said only where the setting is used, and only once.
    let doubt = doubtAbout(value, { isGuessed: isGuessed && /[^\t -~]/.test(source) });
    const { warn } = this.context;
    settings.set(key, {
      key,
      source,
      at,
      replaces,
      get value(): string {
        if (failure !== undefined) throw failure;
        if (doubt !== undefined) warn(`the value of ${key} ${doubt} (${at})`);
        doubt = undefined;
        return value;
      },
    });
  }

  #expand(source: string, current: string): string {
    const lookUp = (section = current, name: string): string | undefined =>
      this.sections.get(section)?.get(name)?.value ??
      (section === "ENV" && Object.hasOwn(this.context.env, name) ? this.context.env[name] : undefined) ??
      this.sections.get(DEFAULT_SECTION)?.get(name)?.value;
    const value = expand(source, { dollarInNames: this.#dollarInNames, lookUp });
    this.#spend(value.length);
    return value;
  }

  #pragma(text: string, at: string): void {
    const colon = text.indexOf(":");
    const [name, value] = [trimmed(text.slice(0, colon)), trimmed(text.slice(colon + 1))];
    if (colon < 1 || value === "") throw configError("a pragma is written as name:value");
    if (name === "includedir") this.#includeFolder = value;
    else if (name === "dollarid") this.#dollarInNames = isOn(value);
    else if (name === "abspath") this.#absoluteIncludes = isOn(value);
    else this.context.warn(`the pragma ${quoted(name)} is not known and has no effect (${at})`);
  }

  #include(given: string, at: string, depth: number): void {
    const folder = this.context.env.OPENSSL_CONF_INCLUDE ?? this.#includeFolder;
    const path = folder === undefined || isAbsolute(given) ? given : join(folder, given);
    if (this.#absoluteIncludes && !isAbsolute(path))
      throw configError(`.pragma abspath forbids the relative path ${quoted(path)}`);
    const sources = this.context.include(path);
    this.context.lines?.pop();
    // OpenSSL goes on too, and system files include paths that are often absent.
    if (sources === undefined) this.context.warn(`${quoted(path)} does not exist, so it is not included (${at})`);
    for (const source of sources ?? []) this.read(source, depth + 1);
  }

  #settingsOf(section: string): Map<string, Setting> {
    const settings = this.sections.get(section) ?? new Map<string, Setting>();
    this.sections.set(section, settings);
    return settings;
  }

  #spend(characters: number): void {
    this.#characters += characters;
    if (this.#characters <= LIMITS.configCharacters) return;
    throw pastLimit("the configuration, with its includes and variables,", LIMITS.configCharacters, "characters");
  }
}

/** A backslash at the end of a line joins the next one to it, even inside a comment. */
function* logicalLines(text: string): Generator<{ line: string; number: number; count: number }> {
  const lines = text.split("\n");
  for (let index = 0; index < lines.length; index++) {
    const number = index + 1;
    const parts: string[] = [];
    let part = lines[index] ?? "";
    for (; part.endsWith("\\") && !part.endsWith("\\\\"); part = lines[++index] ?? "") parts.push(part.slice(0, -1));
    yield { line: parts.join("") + part, number, count: parts.length + 1 };
  }
}

/**
 * A configuration copied from a web page has no-break spaces. They are spaces wherever a space means nothing.
 * Between a value's words, or in its quotes, they may be meant, and they stay.
 */
function withPlainSpaces(line: string): string {
  if (line.search(NO_BREAK_SPACES) < 0) return line;
  const start = line.indexOf("=") + 1 || line.length;
  const value = line.slice(start);
  const items = /["'`]/.test(value) ? [value] : value.split(",");
  const plain = (text: string): string => text.replace(NO_BREAK_SPACES, " ");
  const plainAround = (item: string): string => {
    const from = item.length - item.trimStart().length;
    const to = from + item.trim().length;
    return plain(item.slice(0, from)) + item.slice(from, to) + plain(item.slice(to));
  };
  return plain(line.slice(0, start)) + items.map(plainAround).join(",");
}

function trimmed(text: string): string {
  let end = text.length;
  while (end > 0 && " \t".includes(text.charAt(end - 1))) end--;
  return text.slice(0, end).replace(/^[ \t]+/, "");
}

function isOn(value: string): boolean {
  if (!/^(?:on|true|off|false)$/i.test(value))
    throw configError(`a pragma's switch is on or off, not ${quoted(value)}`);
  return /^(?:on|true)$/i.test(value);
}
