// What happens to a connection before HTTP or TLS gets it.
import type { Server, Socket } from "node:net";
import { Server as TlsServer } from "node:tls";
import { announcePeer, isTrusted } from "./proxies.js";
import { readProxyHeader } from "./proxy-protocol.js";
import type { ServerSettings } from "./settings.js";

export const HANDSHAKE_MILLISECONDS = 10_000;
const TLS_HANDSHAKE_RECORD = 0x16;

/** Takes a server's new connections. They wait until it is opened, which is when the server has its certificate. */
export class Entrance {
  readonly #listeners: readonly ((socket: Socket) => void)[];
  readonly #waiting = new Set<Socket>();
  #isOpen = false;

  /** `plain` gets the connections of trusted proxies that do not start with TLS. */
  constructor(
    private readonly server: Server,
    private readonly settings: () => ServerSettings,
    private readonly plain?: Entrance,
  ) {
    this.#listeners = server.listeners("connection") as ((socket: Socket) => void)[];
    server.removeAllListeners("connection").on("connection", (socket) => {
      if (this.#isOpen) this.#admit(socket);
      else this.#hold(socket);
    });
  }

  open(): void {
    this.#isOpen = true;
    for (const socket of [...this.#waiting]) if (this.#waiting.delete(socket) && !socket.destroyed) this.#admit(socket);
  }

  /** Ends the connections that the server has not been given yet. */
  close(): void {
    for (const socket of this.#waiting) socket.destroy();
  }

  #hold(socket: Socket): void {
    this.#waiting.add(socket);
    socket.on("error", () => {}).once("close", () => this.#waiting.delete(socket));
  }

  #admit(socket: Socket): void {
    const settings = this.settings();
    if (settings.trustedProxies && isTrusted(socket.remoteAddress ?? "", settings)) this.#readStart(socket);
    else this.#handOver(socket);
  }

  /** Reads the PROXY header, if there is one, and as much more as tells TLS from plain HTTP. */
  #readStart(socket: Socket): void {
    const end = (): void => void socket.destroy();
    const timer = setTimeout(end, HANDSHAKE_MILLISECONDS);
    let bytes = Buffer.alloc(0);
    const take = (chunk: Buffer): void => {
      bytes = Buffer.concat([bytes, chunk]);
      const header = readProxyHeader(bytes);
      if (header === "malformed") end();
      if (typeof header === "string" || bytes.length === header.length) return;
      clearTimeout(timer);
      this.#waiting.delete(socket);
      if (header.client !== undefined) announcePeer(socket, header.client);
      socket.off("data", take).off("end", end).pause().unshift(bytes.subarray(header.length));
      // What follows a header is the client's own writing, and a TLS port is no way for it to reach the HTTP port.
      const mayBePlain = header.client === undefined || isTrusted(header.client, this.settings());
      const taker = mayBePlain && bytes[header.length] !== TLS_HANDSHAKE_RECORD ? (this.plain ?? this) : this;
      taker.#handOver(socket);
      // TLS fetches what was put back, and HTTP waits for it to flow.
      if (!(taker.server instanceof TlsServer)) socket.resume();
    };
    this.#hold(socket);
    socket
      .on("data", take)
      .on("end", end)
      .once("close", () => clearTimeout(timer));
  }

  #handOver(socket: Socket): void {
    for (const listener of this.#listeners) listener.call(this.server, socket);
  }
}
