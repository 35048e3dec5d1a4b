// The names that a configuration gives to object identifiers.
import { existsSync } from "node:fs";
import { type Warn, within } from "../base/errors.js";
import { quoted } from "../base/text.js";
import type { NamedObject, ObjectNames } from "../der/objects.js";
import { decodeOid, encodeOid, isDottedOid } from "../der/oid.js";
import { readText } from "../io/read.js";
import { type Config, configError, DEFAULT_SECTION, type Setting } from "./config.js";

export function addedObjects(config: Config, warn: Warn, locate = (path: string): string => path): ObjectNames {
  const defaultCa = config.get("ca", "default_ca")?.source;
  const initial = config.get(DEFAULT_SECTION, "openssl_conf")?.source;
  // OpenSSL 3.0 looks before the first section and in its start-up section. The old manuals name the other two.
  const places = [initial, DEFAULT_SECTION, "req", defaultCa].filter((name) => name !== undefined);
  const settings = (key: string): Setting[] => [...new Set(places.flatMap((place) => config.get(place, key) ?? []))];

  let { objects } = config;
  const add = (at: string, read: () => NamedObject): void => {
    objects = within(at, () => objects.with([read()]));
  };
  for (const { value, at } of settings("oid_file")) {
    const path = locate(value);
    if (!existsSync(path)) warn(`the oid_file ${quoted(path)} does not exist (${at})`);
    for (const [index, line] of (existsSync(path) ? readText(path).split("\n") : []).entries()) {
      if (/^\s*[^\s#]/.test(line)) add(`${path}:${index + 1}`, () => fromFileLine(line.trim()));
    }
  }
  for (const setting of settings("oid_section")) {
    for (const line of config.requireSection(setting.value, setting)) add(line.at, () => fromSetting(line));
  }
  return objects;
}

/** `1.2.3.4 shortName A longer name`. */
function fromFileLine(line: string): NamedObject {
  const [, oid = "", shortName, longName] = /^(\S+)\s+(\S+)\s*(.*)$/.exec(line) ?? [];
  if (shortName === undefined) throw configError("expected an object identifier and a name");
  return { oid: checked(oid), shortName, longName: longName || shortName };
}

/** `shortName = 1.2.3.4`, or `shortName = A longer name, 1.2.3.4`. */
function fromSetting({ key, value }: Setting): NamedObject {
  const comma = value.lastIndexOf(",");
  return {
    oid: checked(value.slice(comma + 1).trim()),
    shortName: key,
    longName: value.slice(0, Math.max(comma, 0)).trim() || key,
  };
}

function checked(oid: string): string {
  if (!isDottedOid(oid)) throw configError(`${quoted(oid)} is not an object identifier`);
  return decodeOid(encodeOid(oid));
}
