// A folder of easy-rsa 3. Its configuration takes its values from variables that the easyrsa script would set.
import { existsSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Warn } from "../base/errors.js";
import type { Config } from "../config/config.js";
import { configValue } from "../config/edit.js";
import { parseConfig } from "../config/load.js";
import { readText } from "../io/read.js";

const CONFIG_NAME = "openssl-easyrsa.cnf";

/** The settings that a CA's section uses, with easy-rsa's defaults. */
const DEFAULTS = { EASYRSA_CERT_EXPIRE: "825", EASYRSA_CRL_DAYS: "180", EASYRSA_DIGEST: "sha256" };

/** From version 3.2 on, easy-rsa leaves no configuration in the folder. */
const LAYOUT = `
[ ca ]
default_ca = CA_default
[ CA_default ]
dir = $ENV::EASYRSA_PKI
certificate = $dir/ca.crt
private_key = $dir/private/ca.key
database = $dir/index.txt
new_certs_dir = $dir/certs_by_serial
serial = $dir/serial
crl = $dir/crl.pem
default_days = $ENV::EASYRSA_CERT_EXPIRE
default_crl_days = $ENV::EASYRSA_CRL_DAYS
default_md = $ENV::EASYRSA_DIGEST
unique_subject = no
x509_extensions = basic_exts
crl_extensions = crl_ext
[ basic_exts ]
basicConstraints = CA:FALSE
[ crl_ext ]
authorityKeyIdentifier = keyid:always, issuer:always
`;

function isPki(folder: string): boolean {
  return ["ca.crt", "certs_by_serial"].every((name) => existsSync(join(folder, name)));
}

/** The folder with the CA's files, if `folder` is that or the one from which easyrsa is run. */
export function easyRsaPkiOf(folder: string): string | undefined {
  if (isPki(folder)) return resolve(folder);
  const home = resolve(folder);
  const named = variablesIn(join(home, "vars"))
    .get("EASYRSA_PKI")
    ?.replace(/^\$\{?(?:PWD|EASYRSA)\b\}?/, ".");
  return [named, "pki"].map((path) => path && resolve(home, path)).find((path) => path && isPki(path));
}

export function isEasyRsaConfig(path: string): boolean {
  return [CONFIG_NAME, "openssl-1.0.cnf"].includes(basename(path));
}

/** The CA that an easy-rsa configuration is for. The file may be the package's own, far from any CA. */
export function easyRsaPkiFor(configPath: string): string | undefined {
  return process.env.EASYRSA_PKI || (easyRsaPkiOf(dirname(configPath)) ?? easyRsaPkiOf("."));
}

export function easyRsaConfig(pki: string, configPath: string | undefined, warn: Warn): Config {
  const near = (name: string, given?: string): string | undefined =>
    given || [pki, dirname(resolve(pki)), "."].map((folder) => join(folder, name)).find(existsSync);
  const varsPath = near("vars", process.env.EASYRSA_VARS_FILE);
  const variables = new Map(Object.entries(DEFAULTS));
  for (const [name, value] of varsPath === undefined ? [] : variablesIn(varsPath)) {
    if (!/[$`]/.test(value)) variables.set(name, value);
    else if (name in DEFAULTS)
      warn(`${name} in ${varsPath} needs a shell, so it is taken to be ${variables.get(name)}`);
  }
  const path = configPath ?? [pki, dirname(resolve(pki))].map((folder) => join(folder, CONFIG_NAME)).find(existsSync);
  const types = near("x509-types", process.env.EASYRSA_EXT_DIR ?? variables.get("EASYRSA_EXT_DIR"));
  // easy-rsa adds this file to every certificate. It is where the CA's CRL and OCSP URLs are.
  const common = types && join(types, "COMMON");
  const including = (file: string): string => `.include ${configValue(resolve(file))}`;
  const text = [
    path === undefined ? LAYOUT : including(path),
    common && existsSync(common) ? `[ basic_exts ]\n${including(common)}` : "",
  ].join("\n");
  const env = { ...Object.fromEntries(variables), ...process.env, EASYRSA_PKI: resolve(pki) };
  return parseConfig(text, path ?? `the easy-rsa folder ${pki}`, { env, warn });
}

const ASSIGNMENT = /^[ \t]*(?:set_var[ \t]+(\w+)[ \t]+|(?:export[ \t]+)?(\w+)=)(?:"([^"\n]*)"|'([^'\n]*)'|([^\s;]*))/gm;

/** The file is a shell script, and is never run. As there, `set_var` yields to an earlier value. */
function variablesIn(path: string): Map<string, string> {
  const variables = new Map<string, string>();
  const isScript = existsSync(path) && statSync(path).isFile();
  for (const [, yielding, assigned = "", ...forms] of isScript ? readText(path).matchAll(ASSIGNMENT) : []) {
    if (yielding === undefined || !variables.has(yielding)) variables.set(yielding ?? assigned, forms.join(""));
  }
  return variables;
}
