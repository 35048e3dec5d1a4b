// A configuration in one file, whose paths all start from the folder that the file is in.
import { isAbsolute, relative, sep } from "node:path";
import { CertwrightError, malformed } from "../../base/errors.js";
import { decodeTextFile } from "../../base/text.js";
import { Config, type ConfigLine, DEFAULT_SECTION, type Setting } from "../../config/config.js";
import { configValue } from "../../config/edit.js";
import { parseSections } from "../../config/parser.js";
import { standardNames } from "../../der/objects.js";
import { isTokenUri } from "../../keys/open-signer.js";
import { sqlitePath } from "../../ledger/location.js";
import { CONFIG, isInside } from "./format.js";

export const FOLDER_VARIABLE = "CERTWRIGHT_CONFIG_DIR";

export const LEDGER_KEYS = ["database", "new_certs_dir", "serial", "serialfile", "crlnumber"];
export const FOLDER_KEYS = ["certs", "crl_dir"];
export const PATH_KEYS = [...LEDGER_KEYS, ...FOLDER_KEYS, "certificate", "private_key", "crl", "RANDFILE"];

/** While a configuration is worked on, these stand for its folder and for any other variable of the environment. */
const HERE = "\u0001";
const ANYTHING = "\0";

interface Place {
  readonly section: string;
  readonly key: string;
}

interface PathAim extends Place {
  readonly path: string;
  readonly scheme?: string | undefined;
}

/** What a setting has to come to: a path in the CA's folder, perhaps after `sqlite:`, or a value as it is. */
export type Aim = PathAim | (Place & { readonly value: string });

/** Undefined for a path outside the folder. It is empty for the folder itself. */
export function pathIn(folder: string, path: string): string | undefined {
  const inside = relative(folder, path).split(sep).join("/");
  return inside === "" || (isInside(inside) && !isAbsolute(inside)) ? inside : undefined;
}

/** Undefined where it needs a variable that is not set. */
export function valueIfSet(setting: Setting | undefined): string | undefined {
  try {
    return setting?.value;
  } catch (error) {
    if (error instanceof CertwrightError) return undefined;
    throw error;
  }
}

/** `chosen`, and every other section that describes a CA, some of whose settings may be the default section's. */
export function caSectionNames(config: Config, chosen: string): string[] {
  const usual = valueIfSet(config.get("ca", "default_ca"));
  const isCa = (name: string): boolean =>
    config.get(name, "database") !== undefined &&
    (name === usual ||
      (name !== DEFAULT_SECTION && (config.section(name) ?? []).some(({ key }) => PATH_KEYS.includes(key))));
  return [...new Set([chosen, ...config.sectionNames().filter(isCa)])];
}

export class PortableConfig {
  /** It depends on no environment, and reading it has opened no file. */
  readonly config: Config;
  readonly #lines: ConfigLine[] = [];

  constructor(
    readonly bytes: Buffer,
    folderVariable = FOLDER_VARIABLE,
  ) {
    const valueIn = (_: object, name: string | symbol): string | undefined =>
      name === "OPENSSL_CONF_INCLUDE" ? undefined : name === folderVariable ? HERE : ANYTHING;
    const env = new Proxy({}, { get: valueIn, getOwnPropertyDescriptor: () => ({ configurable: true }) });
    const include = (): never => {
      throw malformed("the configuration in a backup may not include other files");
    };
    const source = { name: CONFIG, ...decodeTextFile(bytes) };
    if (source.text.includes(HERE)) throw malformed("the configuration has a control character");
    const sections = parseSections(source, { env, warn: () => {}, include, lines: this.#lines });
    this.config = new Config(CONFIG, sections, standardNames);
  }

  /** With its includes in place. The variables that the easyrsa script would set get the values that they have now. */
  static of({ origin: { lines, env } }: Config): PortableConfig {
    const flat = new PortableConfig(bytesOf(lines));
    const used = lines.flatMap(({ text }) => text.match(/(?<=ENV::)EASYRSA_(?!PKI\b)\w+/g) ?? []);
    const isNew = (name: string): boolean => flat.config.get(DEFAULT_SECTION, name) === undefined;
    const header = [
      ...(isNew(FOLDER_VARIABLE)
        ? [
            "# certwright sets this to the folder of this file. The value here is for OpenSSL.",
            `${FOLDER_VARIABLE} = .`,
          ]
        : []),
      ...[...new Set(used)].filter(isNew).map((name) => `${name} = ${configValue(env[name] ?? "")}`),
    ];
    return new PortableConfig(bytesOf([...header.map((text) => ({ text })), ...lines]));
  }

  /** Rewrites only the lines that do not come out right as they are, and adds those that are missing. A later aim wins. */
  aimedAt(given: readonly Aim[]): PortableConfig {
    const aims = [...new Map(given.map((aim) => [`${aim.section}::${aim.key}`, aim])).values()];
    const isVariable = ({ key }: Aim): boolean => !PATH_KEYS.includes(key);
    // A line that was right may depend on one that has been rewritten since.
    return [aims.filter(isVariable), aims, aims].reduce<PortableConfig>((config, some) => config.#with(some), this);
  }

  /** The path that a setting names, from the CA's folder on. Undefined where there is none. */
  pathOf(section: string, key: string): string | undefined {
    const setting = this.config.get(section, key);
    const value = setting?.value;
    if (!value || (key === "private_key" && isTokenUri(value))) return undefined;
    const path = (key === "database" && sqlitePath(value)) || value;
    if (path === HERE && [...FOLDER_KEYS, "new_certs_dir"].includes(key)) return "";
    if (path.startsWith(`${HERE}/`) && isInside(path.slice(2)) && !path.includes(HERE, 1)) return path.slice(2);
    throw malformed(`the backup's configuration has ${key} outside the CA's folder`, { at: setting?.at });
  }

  /** Every setting that names a path. It throws if one leads out of the folder, or could in another environment. */
  paths(chosen: string): PathAim[] {
    const { config } = this;
    const places = [
      ...caSectionNames(config, chosen).flatMap((section) => PATH_KEYS.map((key) => ({ section, key }))),
      ...config.sectionNames().map((section) => ({ section, key: "oid_file" })),
    ];
    return places.flatMap(({ section, key }) => {
      const path = this.pathOf(section, key);
      const scheme = config.get(section, key)?.value.split(HERE, 1)[0];
      return path === undefined ? [] : [{ section, key, path, scheme }];
    });
  }

  #with(aims: readonly Aim[]): PortableConfig {
    const sources = new Map<string, string>();
    const added = new Map<string, string[]>();
    const claimed = new Map<Setting, string>();
    for (const aim of aims) {
      const setting = this.config.get(aim.section, aim.key);
      // Sections that take one line from the default section may have to part ways.
      if (setting === undefined || (claimed.get(setting) ?? expected(aim)) !== expected(aim)) {
        if (valueIfSet(setting) !== expected(aim))
          added.set(aim.section, [...(added.get(aim.section) ?? []), `${aim.key} = ${sourceOf(aim)}`]);
        continue;
      }
      claimed.set(setting, expected(aim));
      // A line that a later one overrides would still show the old place, and perhaps its password.
      for (let line: Setting | undefined = setting; line !== undefined; line = line.replaces)
        if (valueIfSet(line) !== expected(aim)) sources.set(line.at, sourceOf(aim));
    }
    if (sources.size + added.size === 0) return this;
    const lines = this.#lines.map((line) => {
      const source = sources.get(line.at);
      return source === undefined ? line : { text: `${/^[^=]*/.exec(line.text)?.[0]}= ${source}` };
    });
    const more = [...added].flatMap(([section, settings]) => [`[ ${section} ]`, ...settings]);
    return new PortableConfig(bytesOf([...lines, ...more.map((text) => ({ text }))]));
  }
}

/** easy-rsa's own file comes along as it is, since its script edits the text. Commands find that one too. */
export function assertEasyRsaStaysInside(bytes: Buffer): void {
  new PortableConfig(bytes, "EASYRSA_PKI").paths("CA_default");
}

function expected(aim: Aim): string {
  return "value" in aim ? aim.value : `${aim.scheme ?? ""}${HERE}${aim.path && `/${aim.path}`}`;
}

function sourceOf(aim: Aim): string {
  return configValue(expected(aim)).replace(HERE, () => `\${ENV::${FOLDER_VARIABLE}}`);
}

/** A line that was not UTF-8 keeps its bytes, since OpenSSL may put them in a name. */
function bytesOf(lines: readonly { text: string; isGuessed?: boolean }[]): Buffer {
  const used = lines.slice(0, lines.findLastIndex(({ text }) => text !== "") + 1);
  return Buffer.concat(used.map(({ text, isGuessed }) => Buffer.from(`${text}\n`, isGuessed ? "latin1" : "utf8")));
}
