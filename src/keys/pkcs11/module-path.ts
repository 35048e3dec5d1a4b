// The file of the module that a URI names (RFC 7512 §2.4).
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { basename, isAbsolute, join } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import { quoted } from "../../base/text.js";
import { readText } from "../../io/read.js";
import { exactlyOne } from "./cryptoki.js";
import type { TokenUri } from "./uri.js";

const LIBRARY_FOLDERS = [
  "/usr/lib/x86_64-linux-gnu",
  "/usr/lib/aarch64-linux-gnu",
  "/usr/lib64",
  "/usr/lib",
  "/usr/local/lib",
  "/opt/homebrew/lib",
];
const MODULE_FOLDERS = LIBRARY_FOLDERS.flatMap((folder) => [`${folder}/pkcs11`, `${folder}/softhsm`, folder]);
const LIBRARY_SUFFIX = /\.(?:so(?:\.\d+)*|dylib|dll)$/i;

/** Links are followed, so that one module under two names is loaded once. */
export function modulePathOf(uri: TokenUri): string {
  return realPath(chosenPath(uri["module-path"]?.toString(), uri["module-name"]?.toString()));
}

function realPath(path: string): string {
  // A bare name is for the system's loader to find.
  return basename(path) !== path && existsSync(path) ? realpathSync(path) : path;
}

function chosenPath(path: string | undefined, name: string | undefined): string {
  const isNamed = (file: string): boolean => name === undefined || plainName(file) === plainName(name);
  if (path !== undefined) {
    const files = filesIn(path)?.filter(isLibrary) ?? [path];
    return exactlyOne([...new Set(files.filter(isNamed).map(realPath))], "module", "module-path=FILE alone");
  }
  const preset = process.env.PKCS11_MODULE_PATH;
  if (preset && isNamed(preset)) return preset;
  const found =
    name === undefined
      ? LIBRARY_FOLDERS.map((folder) => `${folder}/p11-kit-proxy.so`).find(existsSync)
      : (registeredAs(name) ??
        MODULE_FOLDERS.flatMap((folder) => filesIn(folder) ?? []).find((file) => isLibrary(file) && isNamed(file)));
  if (found !== undefined) return found;
  throw new CertwrightError("TOKEN", `no PKCS#11 module is named${name === undefined ? "" : ` ${quoted(name)}`}`, {
    hint: "add ?module-path=FILE to the URI, or set PKCS11_MODULE_PATH",
  });
}

/** The library of p11-kit's `NAME.module` (pkcs11.conf(5)). */
function registeredAs(name: string): string | undefined {
  const registration = [join(homedir(), ".config/pkcs11/modules"), "/etc/pkcs11/modules", "/usr/share/p11-kit/modules"]
    .flatMap((folder) => filesIn(folder) ?? [])
    .find((file) => basename(file).toLowerCase() === `${name.toLowerCase()}.module`);
  const library = registration && /^\s*module:[ \t]*(\S.*?)\s*$/m.exec(readText(registration))?.[1];
  if (library === undefined || isAbsolute(library)) return library;
  return MODULE_FOLDERS.map((folder) => join(folder, library)).find(existsSync);
}

function isLibrary(file: string): boolean {
  return LIBRARY_SUFFIX.test(file);
}

function plainName(file: string): string {
  return basename(file).toLowerCase().replace(/^lib/, "").replace(LIBRARY_SUFFIX, "");
}

/** Undefined for what is not a folder that can be read. */
function filesIn(folder: string): string[] | undefined {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return undefined;
  }
}
