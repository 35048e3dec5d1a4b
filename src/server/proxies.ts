// Who a request comes from. Only a trusted proxy may speak for someone else.
import type { IncomingMessage } from "node:http";
import { BlockList, isIP, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { familyOf } from "../ca/profiles/allow-list.js";
import { parseIpAddress } from "../pki/ip-address.js";
import { formatIpAddress } from "../pki/typed-names.js";
import type { ServerSettings } from "./settings.js";

type Trust = Pick<ServerSettings, "trustedProxies">;

/** What the PROXY protocol said, by the connection's ends, which a TLS socket has in common with the one under it. */
const announced = new Map<string, string>();
/** A request may outlast its connection. The peer must not turn into the proxy then, whose word would count. */
const peers = new WeakMap<Socket, string>();

const endsOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`;

/** Gives its argument, if that is an address or a network. */
export function checkedNetwork(text: string): string {
  const [, address = "", bits = 0] = /^([^/%]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  if (isIP(address) === 0 || Number(bits) > (isIP(address) === 4 ? 32 : 128))
    throw new CertwrightError("USAGE", `${quoted(text)} is not an address or a network like 10.0.0.0/8`);
  return text;
}

export function networksOf(texts: readonly string[]): BlockList {
  const networks = new BlockList();
  for (const [address = "", bits] of texts.map((text) => text.split("/"))) {
    if (bits === undefined) networks.addAddress(address, familyOf(address));
    else networks.addSubnet(address, Number(bits), familyOf(address));
  }
  return networks;
}

export function isTrusted(address: string, { trustedProxies }: Trust): boolean {
  return trustedProxies?.check(address, familyOf(address)) === true;
}

export function announcePeer(socket: Socket, address: string): void {
  const ends = endsOf(socket);
  announced.set(ends, address);
  socket.once("close", () => announced.get(ends) === address && announced.delete(ends));
}

/** Who wrote the bytes of this connection. */
export function peerOf(socket: Socket): string {
  let peer = peers.get(socket);
  if (peer === undefined) {
    peer = unmapped((announced.size > 0 && announced.get(endsOf(socket))) || (socket.remoteAddress ?? ""));
    peers.set(socket, peer);
  }
  return peer;
}

/**
 * Each proxy adds its own peer at the right of X-Forwarded-For, so the first from there that is no trusted proxy is the
 * client. All further left is the client's own claim.
 */
export function clientOf({ socket, headers }: IncomingMessage, trust: Trust): string {
  let client = peerOf(socket);
  const chain = trust.trustedProxies && headers["x-forwarded-for"];
  if (typeof chain !== "string") return client;
  for (const hop of chain.split(",").reverse()) {
    const address = isTrusted(client, trust) ? addressIn(hop.trim()) : undefined;
    if (address === undefined) break;
    client = address;
  }
  return client;
}

/** Whether the client used TLS, with us or with a trusted proxy. */
export function isOverTls({ socket, headers }: IncomingMessage, trust: Trust): boolean {
  const schemes = trust.trustedProxies && headers["x-forwarded-proto"];
  return typeof schemes === "string" && isTrusted(peerOf(socket), trust)
    ? /(?:^|,)\s*https$/i.test(schemes)
    : (socket as TLSSocket).encrypted === true;
}

/** One spelling for each address, so that it has one limit. Some proxies add brackets, a zone or a port. */
export function addressIn(text: string): string | undefined {
  const [, bracketed, beforePort] = /^(?:\[(.*)\](?::\d+)?|([\d.]+):\d+)$/.exec(text) ?? [];
  const bytes = parseIpAddress((bracketed ?? beforePort ?? text).replace(/%.*/, ""));
  return bytes && unmapped(formatIpAddress(bytes));
}

/** A socket that listens on `::` gives IPv4 peers as mapped addresses (RFC 4291 §2.5.5.2). */
function unmapped(address: string): string {
  return address.startsWith("::ffff:") && address.includes(".") ? address.slice("::ffff:".length) : address;
}
