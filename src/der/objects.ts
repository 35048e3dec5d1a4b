import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { OBJECT_NAMES } from "./object-names.js";
import { decodeOid, encodeOid, isDottedOid, type Oid } from "./oid.js";

export interface NamedObject {
  readonly oid: Oid;
  readonly shortName: string;
  readonly longName: string;
}

/** The names of object identifiers: OpenSSL's own, and those that a configuration adds. Immutable. */
export class ObjectNames {
  readonly #added: readonly NamedObject[];
  // A command needs a dozen of the 1,100 names, so they are searched for on demand and not indexed at start.
  readonly #found = {
    oid: new Map<string, NamedObject>(),
    shortName: new Map<string, NamedObject>(),
    longName: new Map<string, NamedObject>(),
  };

  constructor(added: readonly NamedObject[] = []) {
    this.#added = added;
  }

  /** The object that a short name, long name or dotted form stands for. Letter case matters, as in OpenSSL. */
  oidOf(text: string): Oid | undefined {
    return isDottedOid(text) ? decodeOid(encodeOid(text)) : this.byName(text)?.oid;
  }

  /** A short name wins over another object's long name. */
  byName(name: string): NamedObject | undefined {
    return this.#find("shortName", name) ?? this.#find("longName", name);
  }

  byOid(oid: Oid): NamedObject | undefined {
    return this.#find("oid", oid);
  }

  /** The short name, or the dotted form of an object without one. */
  shortName(oid: Oid): string {
    return this.byOid(oid)?.shortName ?? oid;
  }

  /** The long name, or the dotted form of an object without one. */
  longName(oid: Oid): string {
    return this.byOid(oid)?.longName ?? oid;
  }

  /** These names and more. A known OID may gain a further name, but a name cannot change its meaning. */
  with(objects: readonly NamedObject[]): ObjectNames {
    const added = [...this.#added];
    const names = new ObjectNames(added);
    for (const object of objects) {
      for (const name of [object.shortName, object.longName]) {
        const taken = names.byName(name);
        if (taken !== undefined && taken.oid !== object.oid) {
          throw new CertwrightError("CONFIG", `the name ${quoted(name)} already stands for ${taken.oid}`);
        }
      }
      added.push(object);
    }
    return names;
  }

  #find(field: keyof NamedObject, value: string): NamedObject | undefined {
    const known = this.#found[field].get(value);
    if (known !== undefined) return known;
    const object = findStandard(field, value) ?? this.#added.find((added) => added[field] === value);
    if (object !== undefined) this.#found[field].set(value, object);
    return object;
  }
}

function findStandard(field: keyof NamedObject, value: string): NamedObject | undefined {
  const needle = field === "oid" ? `\n${value}|` : `|${value}`;
  for (let at = OBJECT_NAMES.indexOf(needle); at >= 0; at = OBJECT_NAMES.indexOf(needle, at + 1)) {
    const line = OBJECT_NAMES.slice(OBJECT_NAMES.lastIndexOf("\n", at) + 1, OBJECT_NAMES.indexOf("\n", at + 1));
    const [oid = "", shortName = "", longName = shortName] = line.split("|");
    const object = { oid, shortName, longName };
    if (object[field] === value) return object;
  }
  return undefined;
}

export const standardNames = new ObjectNames();
