import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import type { ObjectNames } from "../der/objects.js";
import type { Oid } from "../der/oid.js";
import type { Config, Setting } from "./config.js";
import { wordOf } from "./typed-values.js";

export interface PolicyField {
  readonly oid: Oid;
  readonly name: string;
  readonly demand: "match" | "supplied" | "optional";
  readonly at: string;
}

export interface NamePolicy {
  readonly fields: readonly PolicyField[];
  readonly objects: ObjectNames;
}

export function readNamePolicy(config: Config, section: string, referredFrom?: Setting): NamePolicy {
  const { objects } = config;
  const fields = config.requireSection(section, referredFrom).map((setting) => {
    const { key: name, at } = setting;
    const oid = objects.oidOf(name);
    if (oid === undefined) throw new CertwrightError("CONFIG", `${quoted(name)} is not a known attribute type`, { at });
    return { oid, name, demand: wordOf(setting, ["match", "supplied", "optional"]), at };
  });
  return { fields, objects };
}
