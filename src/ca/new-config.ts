// The openssl.cnf of a new CA. OpenSSL reads it too.
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { configValue } from "../config/edit.js";
import { isSqlLedger, sqlitePath } from "../ledger/location.js";
import { constraintLines } from "./constraints.js";
import { DEFAULT_DAYS, rootUrlLines } from "./issuers/ceremony.js";

export interface ConfigChoices {
  /** Absolute. */
  readonly folder: string;
  readonly permit: readonly string[];
  /** `sqlite`, `text`, `sqlite:PATH` or a PostgreSQL URL. */
  readonly database: string;
  readonly url: string | undefined;
  /** What `issue` makes by default. */
  readonly keyType?: string | undefined;
  /** The root is run here too. */
  readonly hasRoot?: boolean | undefined;
  /** The URI of the issuer's key, if that is in a token. */
  readonly token?: string | undefined;
  readonly issuerDays?: number | undefined;
}

export function newConfig(choices: ConfigChoices): string {
  const { folder, permit, database, url, keyType = "p256", hasRoot, token, issuerDays = DEFAULT_DAYS.issuer } = choices;
  const base = url === undefined ? undefined : baseOf(url);
  const constraints = permit.length === 0 ? "" : "nameConstraints = critical, @permitted\n";
  return `# certwright sets this to the folder of this file. The value here is for OpenSSL.
CERTWRIGHT_CONFIG_DIR = ${configValue(folder)}
dir = $ENV::CERTWRIGHT_CONFIG_DIR
default_md = default
rand_serial = yes
unique_subject = no
policy = names

[ ca ]
default_ca = issuer

# The CA for everyday work.
[ issuer ]
certificate = $dir/ca.pem
private_key = ${token === undefined ? "$dir/private/ca.key" : configValue(token)}
${ledgerLines(database)}
crl = $dir/crl.pem
default_days = 365
default_key_type = ${keyType}
default_crl_days = 30
crl_extensions = crl_ext
x509_extensions = issued
copy_extensions = copy

# What "certwright ca" issues. "certwright issue" takes only the URLs from here, and the rest from
# its built-in profiles, or from a section that you add, such as [ profile_server ].
[ issued ]
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth
${base === undefined ? "" : urlLines(base)}
${hasRoot ? rootSections(issuerDays, constraints) : ""}[ issuing_ca ]
basicConstraints = critical, CA:TRUE, pathlen:1
keyUsage = critical, digitalSignature, keyCertSign, cRLSign
${base && hasRoot ? `${rootUrlLines(base).join("\n")}\n` : ""}${constraints}${constraints && `\n[ permitted ]\n${constraintLines(permit).join("\n")}\n`}
[ crl_ext ]
authorityKeyIdentifier = keyid:always

[ names ]
domainComponent = optional
countryName = optional
stateOrProvinceName = optional
localityName = optional
organizationName = optional
organizationalUnitName = optional
commonName = optional
emailAddress = optional
`;
}

function rootSections(issuerDays: number, constraints: string): string {
  return `# The root signs only issuing CAs, so its key can stay offline. Use it with --section root.
[ root ]
certificate = $dir/root.pem
private_key = $dir/private/root.key
database = $dir/root/index.txt
new_certs_dir = $dir/root
crlnumber = $dir/root/crlnumber
crl = $dir/root/crl.pem
default_days = ${issuerDays}
default_crl_days = 365
crl_extensions = crl_ext
x509_extensions = issuing_ca

[ root_ca ]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign, cRLSign
${constraints}
`;
}

function ledgerLines(database: string): string {
  if (database === "text")
    return "database = $dir/index.txt\nnew_certs_dir = $dir/newcerts\ncrlnumber = $dir/crlnumber";
  if (database === "sqlite") return "database = sqlite:$dir/ledger.db";
  if (isSqlLedger(database) && sqlitePath(database) !== "") return `database = ${configValue(database)}`;
  throw new CertwrightError("USAGE", "the database is sqlite, text, sqlite:PATH or postgres://...");
}

function baseOf(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username) {
    throw new CertwrightError("USAGE", `${quoted(text)} is not a URL like http://ca.example:8080`);
  }
  return configValue(url.href.replace(/\/+$/, "").replaceAll(",", "%2C"));
}

function urlLines(base: string): string {
  return `crlDistributionPoints = URI:${base}/crl\nauthorityInfoAccess = OCSP;URI:${base}/ocsp, caIssuers;URI:${base}/ca.der\n`;
}
