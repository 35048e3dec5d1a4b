// From a configuration's path, or a CA's folder, to the CA's section, whatever the current folder is.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CertwrightError, type Warn } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { CaSection } from "../config/ca-section.js";
import type { Config } from "../config/config.js";
import { loadConfig } from "../config/load.js";
import { isFolder } from "../config/trust-files.js";
import { easyRsaConfig, easyRsaPkiFor, easyRsaPkiOf, isEasyRsaConfig } from "./easy-rsa.js";

export function caSectionAt(path: string, section: string | undefined, warn: Warn): CaSection {
  return CaSection.fromAnywhere(caConfigAt(path, warn), section, warn);
}

export function caConfigAt(path: string, warn: Warn): Config {
  const isThere = existsSync(path);
  if (isThere && isFolder(path)) return configInFolder(path, warn);
  const pki = isThere && isEasyRsaConfig(path) ? easyRsaPkiFor(path) : undefined;
  return pki === undefined ? loadConfig(path, { warn, fromAnywhere: true }) : easyRsaConfig(pki, path, warn);
}

function configInFolder(folder: string, warn: Warn): Config {
  const file = ["openssl.cnf", "pki/openssl.cnf"].map((name) => join(folder, name)).find(existsSync);
  if (file !== undefined) return caConfigAt(file, warn);
  const pki = easyRsaPkiOf(folder);
  if (pki !== undefined) return easyRsaConfig(pki, undefined, warn);
  throw new CertwrightError("CONFIG", `the folder ${quoted(folder)} has no openssl.cnf, and is not easy-rsa's`, {
    hint: "name the configuration's file",
  });
}
