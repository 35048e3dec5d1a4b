// HAProxy's PROXY protocol, versions 1 and 2. It is how a proxy that passes TLS through names its client.
import { formatIpAddress } from "../pki/typed-names.js";
import { addressIn } from "./proxies.js";

export interface ProxyHeader {
  /** 0 where the connection has none. */
  readonly length: number;
  /** Undefined where the proxy speaks for itself, as in a health check. */
  readonly client?: string | undefined;
}

const TEXT_START = Buffer.from("PROXY ");
const LONGEST_TEXT = 107;
const BINARY_START = Buffer.from("\r\n\r\n\0\r\nQUIT\n");
const BINARY_FIXED_BYTES = 16;
const LOCAL = 0x20;
const PROXY = 0x21;
/** By the address family's number. */
const ADDRESS_BYTES: Readonly<Record<number, number>> = { 1: 4, 2: 16 };

/** `bytes` are all that the connection has brought so far. */
export function readProxyHeader(bytes: Buffer): ProxyHeader | "incomplete" | "malformed" {
  const mayStartWith = (start: Buffer): boolean =>
    start.subarray(0, bytes.length).equals(bytes.subarray(0, start.length));
  if (mayStartWith(TEXT_START)) return readText(bytes.toString("latin1", 0, LONGEST_TEXT));
  return mayStartWith(BINARY_START) ? readBinary(bytes) : { length: 0 };
}

function readText(text: string): ReturnType<typeof readProxyHeader> {
  if (!text.includes("\n")) return text.length < LONGEST_TEXT ? "incomplete" : "malformed";
  const [line, source] = /^PROXY (?:UNKNOWN.*|TCP[46] (\S+) \S+ \d+ \d+)\r\n/.exec(text) ?? [];
  const client = source && addressIn(source);
  return line === undefined || (source && !client) ? "malformed" : { length: line.length, client };
}

function readBinary(bytes: Buffer): ReturnType<typeof readProxyHeader> {
  if (bytes.length < BINARY_FIXED_BYTES) return "incomplete";
  const command = bytes.readUInt8(12);
  const size = ADDRESS_BYTES[bytes.readUInt8(13) >> 4];
  const length = BINARY_FIXED_BYTES + bytes.readUInt16BE(14);
  if (command !== LOCAL && command !== PROXY) return "malformed";
  if (bytes.length < length) return "incomplete";
  if (command === LOCAL || size === undefined) return { length };
  if (length < BINARY_FIXED_BYTES + 2 * size) return "malformed";
  return { length, client: addressIn(formatIpAddress(bytes.subarray(BINARY_FIXED_BYTES, BINARY_FIXED_BYTES + size))) };
}
