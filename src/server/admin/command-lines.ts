// The commands and URLs that the console prints. They come from how this server runs, so that they work when pasted.
import { existsSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { dirname, resolve } from "node:path";
import { shellQuoted } from "../../base/shell.js";
import type { CaSection } from "../../config/ca-section.js";
import { homeOf } from "../public-url.js";
import type { ServerSettings } from "../settings.js";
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

function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|\[?::1\]?)$/i.test(host);
}

export function isLocalOnly({ host, publicUrl, trustedProxies }: ServerSettings): boolean {
  return isLoopback(host) && publicUrl === undefined && trustedProxies === undefined;
}

/** A name in the server's certificate. The operator may have come by localhost, which another machine cannot. */
function hostForClients(settings: ServerSettings, { hostname }: URL): string {
  const names = settings.tlsFiles?.names ?? settings.names;
  const hosts = names.map((name) => (name.includes(":") ? `[${name}]` : name.replace(/^\*/, "ca")));
  const reachable = hosts.filter((host) => isLoopback(host) === isLocalOnly(settings));
  const candidates = reachable.length > 0 ? reachable : hosts;
  return candidates.includes(hostname) ? hostname : (candidates[0] ?? hostname);
}

/** Undefined while ACME issues nothing. */
export function acmeDirectory({ settings }: Admin, request: IncomingMessage): string | undefined {
  const url = new URL(`${homeOf(request, settings.publicUrl)}/acme/directory`);
  if (settings.publicUrl === undefined && isLoopback(url.hostname)) url.hostname = hostForClients(settings, url);
  return settings.allow && url.href;
}

/** Undefined if EST is off. */
export function estOrigin({ settings, estPort }: Admin, request: IncomingMessage): string | undefined {
  const port = estPort();
  const home = new URL(homeOf(request, settings.publicUrl));
  return port === undefined ? undefined : `https://${hostForClients(settings, home)}:${port}`;
}
