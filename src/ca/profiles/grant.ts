// What one credential is good for: an enrol token, or an ACME account that came with an EAB key.
import { isIP } from "node:net";
import { CertwrightError } from "../../base/errors.js";
import { printable, quoted } from "../../base/text.js";
import { isHostName, parseTypedName, typedName } from "../../pki/typed-names.js";
import { AllowList } from "./allow-list.js";

export interface Grant {
  /** Undefined for all that the server and the profile allow. */
  readonly names?: GrantedNames | undefined;
  /** The only one that it may have. */
  readonly profile?: string | undefined;
}

export const MOST_NAMES = 100;
export const LONGEST_NAME = 255;

/** Hosts and networks as for `--allow`. An e-mail address, a URI or plain words stand only for themselves. */
export class GrantedNames {
  readonly #hosts: AllowList;
  readonly #others: readonly string[];
  /** As they are stored and shown. */
  readonly texts: readonly string[];

  constructor(texts: readonly string[]) {
    if (texts.length === 0 || texts.length > MOST_NAMES)
      throw new CertwrightError("USAGE", `give from 1 to ${MOST_NAMES} names`);
    const unfit = texts.find((text) => text.length > LONGEST_NAME || text === "" || printable(text) !== text);
    if (unfit !== undefined) throw new CertwrightError("USAGE", `${quoted(unfit)} is no name`);
    const isOther = (text: string): boolean => /\s|@|:\/\/|^urn:/i.test(text);
    const plain = (text: string): string => (/\s/.test(text) ? text : typedName(parseTypedName(text)));
    this.texts = [...new Set(texts.map((text) => (isOther(text) ? plain(text) : text)))];
    this.#others = this.texts.filter(isOther);
    this.#hosts = new AllowList(this.texts.filter((text) => !isOther(text)));
  }

  covers(name: string): boolean {
    return isIP(name) || isHostName(name) ? this.#hosts.allowsName(name) : this.#others.includes(name);
  }

  /** Those that are one name each, and no pattern. */
  get single(): string[] {
    return this.texts.filter((text) => this.#others.includes(text) || !/^[*.]|\//.test(text));
  }
}

/** From the two columns in which the server's database has it. */
export function storedGrant({ names, profile }: { names: string | null; profile: string | null }): Grant {
  return { names: names === null ? undefined : new GrantedNames(JSON.parse(names)), profile: profile ?? undefined };
}
