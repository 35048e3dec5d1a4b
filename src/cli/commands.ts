import type { Command } from "./command.js";

interface Entry {
  readonly group: string;
  readonly summary: string;
  /** On demand, so that a command pays only for its own code at start. */
  load(): Promise<{ command: Command }>;
}

const AUTHORITY = "Run a CA, as with OpenSSL";

const entry = (group: string, summary: string, load: Entry["load"]): Entry => ({ group, summary, load });

export const COMMANDS: ReadonlyMap<string, Entry> = new Map<string, Entry>([
  ["version", entry(AUTHORITY, "Print the version in OpenSSL's form", () => import("./openssl/version.js"))],
]);

export function overview(): string {
  const groups = new Map<string, string>();
  for (const [name, { group, summary }] of COMMANDS) {
    groups.set(group, `${groups.get(group) ?? `${group}:\n`}  ${name.padEnd(10)}  ${summary}\n`);
  }
  const closing = '"certwright COMMAND -help" shows the options of one.\n';
  return ["Usage: certwright COMMAND [options]\n", ...groups.values(), closing].join("\n");
}

const OTHER_OPENSSL_COMMANDS =
  /^(?:asn1parse|ciphers|cmp|cms|dgst|dsa|enc|engine|errstr|fipsinstall|info|kdf|list|mac|nseq|ocsp|passwd|pkcs7|pkeyparam|pkeyutl|prime|rsautl|s_client|s_server|s_time|sess_id|smime|speed|srp|storeutl|ts|base64|md[45]|rmd160|sm[34].*|(?:sha|shake|blake2[bs])[\d-]+|(?:aes|aria|bf|camellia|cast5?|des[3x]?|rc[24]|seed)(?:-.+)?)$/;

export function isOtherOpensslCommand(name: string): boolean {
  return OTHER_OPENSSL_COMMANDS.test(name);
}
