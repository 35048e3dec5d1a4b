import { CertwrightError } from "../base/errors.js";
import { closestWord } from "../base/suggest.js";
import { quoted } from "../base/text.js";
import type { ObjectNames } from "../der/objects.js";

export const DEFAULT_SECTION = "default";

export interface Setting {
  readonly key: string;
  /** Throws if the value uses a variable that is not set, which so matters only where the setting is used. */
  readonly value: string;
  /** The value as it is written, before escapes and variables. */
  readonly source: string;
  /** Such as `openssl.cnf:18, [ policy_match ]`. */
  readonly at: string;
  /** The line of the same key, earlier in the section, that this one takes the place of. */
  readonly replaces?: Setting | undefined;
}

/** Settings by key, in the order in which their last lines stand. */
export type Sections = ReadonlyMap<string, ReadonlyMap<string, Setting>>;

/** A line as it is written, with those that continue it. */
export interface ConfigLine {
  readonly text: string;
  readonly at: string;
  /** It was not UTF-8 in the file. */
  readonly isGuessed: boolean;
}

/** What a configuration was made from. */
export interface Origin {
  /** Each `.include` has given way to the lines that it stands for. */
  readonly lines: readonly ConfigLine[];
  readonly env: NodeJS.ProcessEnv;
}

/** A parsed openssl.cnf. */
export class Config {
  constructor(
    /** The file's path, or what to call a configuration without one. */
    readonly name: string,
    private readonly sections: Sections,
    /** The standard names, and those that the file adds. */
    readonly objects: ObjectNames,
    readonly origin: Origin = { lines: [], env: {} },
  ) {}

  /** A setting that the section lacks is taken from the default section. */
  get(section: string, key: string): Setting | undefined {
    return this.sections.get(section)?.get(key) ?? this.sections.get(DEFAULT_SECTION)?.get(key);
  }

  section(name: string): readonly Setting[] | undefined {
    const settings = this.sections.get(name);
    return settings && [...settings.values()];
  }

  sectionNames(): string[] {
    return [...this.sections.keys()];
  }

  requireSection(name: string, referredFrom?: Setting): readonly Setting[] {
    const settings = this.section(name);
    if (settings === undefined) throw this.missingSection(name, referredFrom);
    return settings;
  }

  missingSection(name: string, referredFrom?: Setting): CertwrightError {
    const near = closestWord(name, this.sections.keys());
    return new CertwrightError("CONFIG", `${this.name} has no section ${quoted(name)}`, {
      at: referredFrom?.at,
      hint: near && `did you mean [ ${near} ]?`,
    });
  }
}

export function configError(message: string, hint?: string): CertwrightError {
  return new CertwrightError("CONFIG", message, { hint });
}
