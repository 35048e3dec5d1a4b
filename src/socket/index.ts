/**
 * Line-oriented sockets, plain or TLS, that trust a CA and honour its revocations.
 *
 * ```ts
 * const server = await listen({ port: 4433, cert: "server.pem", key: "server.key" }, async (client) => {
 *   for await (const line of client) await client.puts(line);
 * });
 * const connection = await connect({ host: "localhost", port: 4433, caFile: "ca.pem" });
 * await connection.puts("hello");
 * console.log(await connection.gets());
 * await connection.close();
 * await server.close();
 * ```
 *
 * @module
 */
export { CertwrightError, type ErrorCode } from "../base/errors.js";
export { connect } from "./connect.js";
export { listen } from "./listen.js";
export type { Address, Connection, ConnectOptions, ListenOptions, PeerIdentity, Server } from "./types.js";
