// The URL under which clients reach the server, where a proxy makes that another than the one it listens on.
import type { IncomingMessage } from "node:http";
import { CertwrightError } from "../base/errors.js";

export interface PublicUrl {
  readonly origin: string;
  /** As a certificate names it. */
  readonly host: string;
  /** Empty, or a path with no slash at its end. */
  readonly prefix: string;
}

/** How the server's own paths start, on any port. */
const ROUTE =
  /^\/(?:(?:acme|api|\.well-known|ocsp|crl(?:-\d+)?)\/|(?:ocsp|crl(?:-\d+)?|healthz|metrics|[\w-]+\.\w+)?(?:\?|$))/;

/** Its errors do not quote the URL, which may hold a password. */
export function parsePublicUrl(text: string): PublicUrl {
  const refusal = (why: string): CertwrightError =>
    new CertwrightError("USAGE", `the public URL ${why}`, { hint: "write it like https://ca.example.test/pki" });
  if (!URL.canParse(text)) throw refusal("is not a URL");
  const { protocol, origin, hostname, port, pathname, username, password, search, hash } = new URL(text);
  if (protocol !== "https:") throw refusal("has to start with https://, since ACME and the console need TLS");
  if (username || password || search || hash) throw refusal("can have only a host, a port and a path");
  if (port === "0" || hostname.includes("*")) throw refusal("names no host and port that a client can reach");
  const prefix = pathname.replace(/\/+$/, "");
  if (!/^(?:\/[\w.~-]+)*$/.test(prefix)) throw refusal("can have only letters, digits and . _ ~ - in its path's parts");
  return { origin, host: hostname.replace(/^\[|\]$/g, ""), prefix };
}

/** Some proxies take the prefix off and some do not. It may also be the start of a route, as `/acme` is. */
export function withoutPrefix(path: string, publicUrl: PublicUrl | undefined): string {
  if (!publicUrl?.prefix || !path.startsWith(`${publicUrl.prefix}/`)) return path;
  const rest = path.slice(publicUrl.prefix.length);
  return ROUTE.test(path) && !ROUTE.test(rest) ? path : rest;
}

/** What the server's URLs start with, for the client of this request. */
export function homeOf({ headers }: IncomingMessage, publicUrl: PublicUrl | undefined): string {
  return publicUrl ? publicUrl.origin + publicUrl.prefix : new URL(`https://${headers.host}`).origin;
}
