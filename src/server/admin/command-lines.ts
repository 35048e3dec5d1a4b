// The commands and URLs that the console prints. They come from how this server runs, so that they work when pasted.
import { existsSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { dirname, resolve } from "node:path";
import { shellQuoted } from "../../base/shell.js";
import type { CaSection } from "../../config/ca-section.js";
import type { Admin } from "./endpoint.js";

export function commandLine(...words: string[]): string {
  return ["certwright", ...words].map(shellQuoted).join(" ");
}

/** The options by which a command finds this CA from any folder of its machine. */
export function caOptions({ config, name, certificatePath }: CaSection): string[] {
  // An easy-rsa folder needs no configuration file.
  const place = existsSync(config.name) ? config.name : dirname(certificatePath);
  const isDefault = config.get("ca", "default_ca")?.value === name;
  return ["--config", resolve(place), ...(isDefault ? [] : ["--section", name])];
}

/** The command that started this server, with more flags. None of its own may be lost, such as `--require-eab`. */
export function serveAgainWith(...flags: string[]): string {
  return `cd ${shellQuoted(process.cwd())} && ${commandLine(...process.argv.slice(2), ...flags)}`;
}

/** One name that a pattern of `--allow` covers. Undefined for `*`. */
export function exampleOf(pattern: string): string | undefined {
  return pattern === "*" ? undefined : pattern.replace(/^\*?\./, "www.").replace(/\/\d+$/, "");
}

/** The EST port shows the server's own certificate, so its host is one of the names in that. Undefined if EST is off. */
export function estOrigin({ settings: { names }, estPort }: Admin, request: IncomingMessage): string | undefined {
  const port = estPort();
  if (port === undefined) return undefined;
  const hosts = names.map((name) => (name.includes(":") ? `[${name}]` : name.replace(/^\*/, "ca")));
  const asked = request.headers.host?.replace(/:\d+$/, "").toLowerCase();
  // The command is for another machine, to which this one is not localhost.
  const reachable = hosts.filter((host) => !isLoopback(host));
  const candidates = reachable.length > 0 ? reachable : hosts;
  return `https://${candidates.find((host) => host === asked) ?? candidates[0]}:${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|\[?::1\]?)$/i.test(host);
}
