// Where a responder is, from -url, -host, -port and -path.
import { quoted } from "../../../base/text.js";
import { usage } from "../../options.js";
import type { Given } from "./options.js";

/** As in OpenSSL, the scheme may be left out. The text is not shown in an error, since it may hold a password. */
export function httpUrl(text: string, what: string): URL {
  const whole = text.includes("://") ? text.trim() : `http://${text.trim()}`;
  if (!/^https?:/i.test(whole) || !URL.canParse(whole)) throw usage(`${what} is not an HTTP or HTTPS address`);
  return new URL(whole);
}

/** Without the brackets of an IPv6 address. */
export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[(.*)\]$/, "$1");
}

export function portOf({ port, protocol }: URL): number {
  return Number(port || (protocol === "https:" ? 443 : 80));
}

export interface ListeningAddress {
  /** Undefined for every address of the machine. */
  readonly host: string | undefined;
  readonly port: number;
}

function parsePort(text: string): ListeningAddress {
  const [, host, port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 0xffff) throw usage(`-port ${quoted(text)} is not a port`);
  return { host: host === "*" ? undefined : host, port: Number(port) };
}

/** Of -url, a responder takes only the port: the host there is the name that its clients know. */
export function listeningAddress({ options: { port, url } }: Given): ListeningAddress | undefined {
  if (port !== undefined) return parsePort(port);
  return url === undefined ? undefined : { host: undefined, port: portOf(httpUrl(url, "-url")) };
}

export function responderUrl({ options: { url, host, port, path } }: Given): URL | undefined {
  if (url === undefined && host === undefined) return undefined;
  const target = url === undefined ? httpUrl(host ?? "", "-host") : httpUrl(url, "-url");
  if (url !== undefined && host !== undefined) target.host = httpUrl(host, "-host").host;
  if (port !== undefined) target.port = String(parsePort(port).port);
  return path === undefined ? target : new URL(`${target.origin}/${path.replace(/^\//, "")}`);
}
