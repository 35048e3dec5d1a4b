import { CertwrightError, type Refuse, type Warn, within } from "../base/errors.js";
import { quoted } from "../base/text.js";
import type { Oid } from "../der/oid.js";
import { type Digest, digestNamed } from "../keys/algorithms.js";
import type { Config, Setting } from "./config.js";
import { withoutOrdinal } from "./ordinal.js";
import { Section } from "./section.js";
import { numberOf, parsed } from "./typed-values.js";

/** One line of a `distinguished_name` or `attributes` section. */
export interface Field {
  readonly oid: Oid;
  /** `+type`: it shares an RDN with the field before. */
  readonly joinsPrevious: boolean;
  /** The value with `prompt = no`, and otherwise the question. */
  readonly text: string;
  readonly at: string;
}

export interface Question extends Field {
  readonly fallback: string | undefined;
  /** `_value`: the answer is given, and nothing is asked. */
  readonly answer: string | undefined;
  readonly min: number;
  readonly max: number;
}

export type FieldGroup = "distinguished_name" | "attributes";

const SETTINGS = `attributes default_bits default_days default_keyfile default_md distinguished_name encrypt_key
  encrypt_rsa_key input_password oid_file oid_section output_password prompt RANDFILE req_extensions string_mask
  x509_extensions`.split(/\s+/);

/** `[ req ]`, or the section that `-section` names. */
export class ReqSection extends Section {
  constructor(config: Config, name: string | undefined, warn: Warn, refuse?: Refuse) {
    super(config, name ?? "req", warn, refuse);
    if (this.name !== "req" && config.section(this.name) === undefined)
      this.refuse(config.missingSection(this.name), "no setting is taken from it");
    this.warnOfSlips(SETTINGS);
  }

  get digest(): Digest | undefined {
    const setting = this.setting("default_md");
    return setting && !/^default$/i.test(setting.value) ? parsed(setting, digestNamed) : undefined;
  }

  /** The lines of a section for `prompt = no`. */
  fields(group: FieldGroup): Field[] {
    return this.#lines(group).map((setting) => {
      const field = this.#field(setting, group);
      if (field !== undefined) return field;
      const hint = isQualifier(setting.key) ? "with prompt = no, each line gives a value; remove this one" : undefined;
      throw new CertwrightError("CONFIG", `${quoted(setting.key)} is not a known attribute type`, {
        at: setting.at,
        hint,
      });
    });
  }

  /** The lines of a section for prompting. */
  questions(group: FieldGroup): Question[] {
    const section = this.setting(group)?.value ?? "";
    return this.#lines(group).flatMap((setting) => {
      if (isQualifier(setting.key)) return [];
      const field = this.#field(setting, group);
      if (field === undefined) {
        this.warn(`${quoted(setting.key)} is not a known attribute type, so it is not asked for (${setting.at})`);
        return [];
      }
      const qualifier = (suffix: string): Setting | undefined => this.config.get(section, `${setting.key}_${suffix}`);
      const [min, max] = [qualifier("min"), qualifier("max")].map(
        (bound) => bound && numberOf(bound, this.warn, this.refuse),
      );
      const [fallback, answer] = [qualifier("default")?.value, qualifier("value")?.value];
      return [{ ...field, fallback, answer, min: min ?? 0, max: max ?? Infinity }];
    });
  }

  #lines(group: FieldGroup): readonly Setting[] {
    const setting = group === "attributes" ? this.setting(group) : this.require(group, "-subj");
    return setting === undefined ? [] : this.config.requireSection(setting.value, setting);
  }

  #field(setting: Setting, group: FieldGroup): Field | undefined {
    const { objects } = this.config;
    const { key, at } = setting;
    const type = group === "attributes" ? key : withoutOrdinal(key);
    // OpenSSL takes a dotted OID's first arc for an ordinal. Where that leaves nothing valid, the whole key is meant.
    const oid = within(at, () => objects.oidOf(type.replace(/^\+/, "")) ?? objects.oidOf(key));
    return oid === undefined ? undefined : { oid, joinsPrevious: type.startsWith("+"), text: setting.value, at };
  }
}

function isQualifier(key: string): boolean {
  return /_(?:min|max|default|value)$/.test(key);
}
