// Asking a responder over HTTP (RFC 6960 appendix A.1).
import { once } from "node:events";
import * as http from "node:http";
import { connect as connectTcp, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { CertwrightError } from "../../../base/errors.js";
import { LIMITS, pastLimit } from "../../../base/limits.js";
import { quoted } from "../../../base/text.js";
import { readBody } from "../../../server/body.js";
import { usage } from "../../options.js";
import { hostOf, httpUrl, portOf } from "./address.js";
import type { OcspOptions } from "./options.js";

export async function ask(url: URL, request: Buffer, options: OcspOptions): Promise<Buffer> {
  const proxy = proxyFor(url, options);
  const headers = {
    host: url.host,
    "content-type": "application/ocsp-request",
    ...Object.fromEntries((options.header ?? []).map(parseHeader)),
    "content-length": request.length,
  };
  const signal = options.timeout ? AbortSignal.timeout(Math.min(options.timeout * 1000, 2 ** 31 - 1)) : undefined;
  const first = proxy ?? url;
  const tcp = connectTcp({ host: hostOf(first), port: portOf(first) });
  const send = (socket: Socket, settings: http.RequestOptions): http.ClientRequest =>
    http.request({ ...settings, createConnection: () => socket, signal });
  try {
    let socket = secured(tcp, first);
    const tunnels = proxy !== undefined && url.protocol === "https:";
    if (tunnels) {
      const target = `${url.hostname}:${portOf(url)}`;
      const tunnel = send(socket, { method: "CONNECT", path: target, headers: { host: target } }).end();
      const [reply] = await once(tunnel, "connect");
      assertOk(reply, "the proxy");
      socket = secured(socket, url);
    }
    const path = `${proxy && !tunnels ? url.origin : ""}${url.pathname}${url.search}`;
    const [response] = await once(send(socket, { method: "POST", path, headers }).end(request), "response");
    assertOk(response, "it");
    const body = await readBody(response, LIMITS.ocspBytes);
    if (body === undefined) throw pastLimit("the responder's answer", LIMITS.ocspBytes, "bytes");
    return body;
  } catch (cause) {
    if (cause instanceof CertwrightError) throw cause;
    const { message, code } = cause as NodeJS.ErrnoException;
    const reason = signal?.aborted ? `no answer within ${options.timeout} s` : message || code;
    const route = proxy ? ` through the proxy ${proxy.host}` : "";
    throw new CertwrightError("NETWORK", `Error querying OCSP responder ${url.host}${route}: ${reason}`, { cause });
  } finally {
    tcp.destroy();
  }
}

/** As in OpenSSL, the server's certificate is not checked: the answer has a signature of its own. */
function secured(socket: Socket, url: URL): Socket {
  if (url.protocol !== "https:") return socket;
  const host = hostOf(url);
  return connectTls({ socket, servername: isIP(host) ? undefined : host, rejectUnauthorized: false });
}

function assertOk({ statusCode }: http.IncomingMessage, who: string): void {
  if (statusCode !== 200) throw new Error(`${who} answered with the HTTP status ${statusCode}`);
}

function parseHeader(text: string): [name: string, value: string] {
  const [, name, value] = /^([\w!#$%&'*+.^`|~-]+)=([\t -~]*)$/.exec(text) ?? [];
  if (name === undefined || value === undefined)
    throw usage(`-header ${quoted(text.replace(/[=:\s].*/s, ""))} is not NAME=VALUE on one line of ASCII`);
  return [name.toLowerCase(), value];
}

function proxyFor(url: URL, options: OcspOptions): URL | undefined {
  const variable = (name: string): string | undefined => process.env[name] ?? process.env[name.toUpperCase()];
  const proxy = options.proxy ?? variable(url.protocol === "https:" ? "https_proxy" : "http_proxy");
  const exempt = (options.no_proxy ?? variable("no_proxy") ?? "").toLowerCase().split(/[\s,]+/);
  return !proxy || exempt.includes(hostOf(url)) || exempt.includes(url.hostname)
    ? undefined
    : httpUrl(proxy, "the proxy");
}
