// `ocsp -port`: a responder over HTTP (RFC 6960 appendix A.1).
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { unescape as percentDecoded } from "node:querystring";
import { finished } from "node:stream";
import { CertwrightError } from "../../../base/errors.js";
import { LIMITS } from "../../../base/limits.js";
import { assertAnswerable } from "../../../pki/ocsp.js";
import { parseRequestMessage, type RequestMessage } from "../../../pki/ocsp-request.js";
import { ocspFailure } from "../../../pki/ocsp-response.js";
import { readBody } from "../../../server/body.js";
import { note, print, warn } from "../../terminal.js";
import type { ListeningAddress } from "./address.js";
import type { OcspOptions } from "./options.js";
import type { Responder } from "./responder.js";

const DEFAULT_TIMEOUT_SECONDS = 60;

/** Resolves after `-nrequest` answers. No request ends it sooner, however bad. */
export async function listen(address: ListeningAddress, respond: Responder, options: OcspOptions): Promise<void> {
  const timeout = Math.min((options.timeout || DEFAULT_TIMEOUT_SECONDS) * 1000, 2 ** 31 - 1);
  const server = createServer({ requestTimeout: timeout, headersTimeout: timeout, connectionsCheckingInterval: 1000 });
  let left = options.nrequest ?? Number.POSITIVE_INFINITY;
  server.on("request", async (incoming: IncomingMessage, outgoing: ServerResponse) => {
    note(`ocsp: Received request, 1st line: ${incoming.method} ${incoming.url} HTTP/${incoming.httpVersion}`);
    const request = await requestIn(incoming).catch((error: Error) => void warn(error.message));
    const body =
      request === undefined
        ? ocspFailure("malformedRequest")
        : await respond(request).catch((error: Error) => {
            warn(`a request is not answered: ${error.message}`);
            return ocspFailure("internalError");
          });
    const headers = { "Content-Type": "application/ocsp-response", "Content-Length": body.length, Connection: "close" };
    if (request !== undefined && --left === 0) finished(outgoing, () => server.close().closeAllConnections());
    outgoing.writeHead(200, headers).end(body);
  });
  try {
    await once(server.listen(address), "listening");
  } catch (cause) {
    throw new CertwrightError("NETWORK", `cannot listen on port ${address.port}: ${(cause as Error).message}`, {
      cause,
    });
  }
  const bound = server.address() as AddressInfo;
  print(`ACCEPT ${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port} PID=${process.pid}\n`);
  note("ocsp: waiting for OCSP client connections...");
  await once(server, "close");
}

async function requestIn(incoming: IncomingMessage): Promise<RequestMessage> {
  const bytes =
    incoming.method === "GET"
      ? Buffer.from(percentDecoded(incoming.url ?? "").replace(/^\/+/, ""), "base64")
      : await readBody(incoming, LIMITS.ocspBytes);
  if (bytes === undefined) throw new CertwrightError("LIMIT", "a request is too large");
  const request = parseRequestMessage(bytes);
  assertAnswerable(request);
  return request;
}
