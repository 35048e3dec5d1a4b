import type { BlockList } from "node:net";
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import type { AllowList } from "../ca/profiles/allow-list.js";
import type { PublicUrl } from "./public-url.js";

export interface TlsFiles {
  readonly cert: string;
  readonly key: string;
  /** What the operator has said that the certificate is for. */
  readonly names: readonly string[];
}

export interface ServerSettings {
  readonly host: string;
  /** For the server's own certificate. */
  readonly names: readonly string[];
  readonly port: number;
  readonly httpPort: number;
  /** Undefined leaves EST off. */
  readonly estPort?: number | undefined;
  /** What ACME and operators may issue for. Undefined lets neither issue. */
  readonly allow: AllowList | undefined;
  readonly requireEab: boolean;
  readonly challengeHttpPort: number;
  readonly challengeTlsPort: number;
  /** A DNS server's address, and perhaps its port. Undefined leaves look-ups to the system. */
  readonly resolver: string | undefined;
  /** How long an ACME certificate lasts. */
  readonly days: number;
  /** ACME requests from one address in a minute. */
  readonly rateLimit: number;
  /** Requests to the HTTP port from one address in a minute. Undefined is a generous limit that spares loopback. */
  readonly httpRateLimit?: number | undefined;
  /** Undefined goes by each request's Host header. */
  readonly publicUrl?: PublicUrl | undefined;
  readonly trustedProxies?: BlockList | undefined;
  /** Undefined has the CA issue the server's certificate. */
  readonly tlsFiles?: TlsFiles | undefined;
}

export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 0xffff)
    throw new CertwrightError("USAGE", `${quoted(text)} is not a port`);
  return Number(text);
}
