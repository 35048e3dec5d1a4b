// The plain HTTP port. It is what every client of the PKI asks, so it sits on node:http with nothing in between.
import type { IncomingMessage, RequestListener } from "node:http";
import type { OpenCa } from "../ca/open-ca.js";
import type { CrlKeeper } from "../ca/publishing/crl-keeper.js";
import { dateOf } from "../der/time.js";
import type { Database } from "../ledger/sql/database.js";
import { certificatePem } from "../pki/certificate.js";
import type { Crl } from "../pki/crl.js";
import { readBody } from "./body.js";
import type { Observer } from "./observer.js";
import { OcspResponder } from "./ocsp-responder.js";

interface Reply {
  readonly status?: number;
  readonly type?: string;
  readonly body: Buffer | string;
  readonly headers?: Readonly<Record<string, string>>;
}

const MOST_OCSP_BYTES = 16 * 1024;
const NOT_FOUND: Reply = { status: 404, body: "not found\n" };

export function publicRoutes(ca: OpenCa, state: Database, crls: CrlKeeper, observer: Observer): RequestListener {
  const responder = new OcspResponder(ca, observer);
  const { certificate, ledger, now } = ca.authority;
  const documents = new Map<string, () => Reply | Promise<Reply>>([
    ["/ca.pem", () => ({ type: "application/pem-certificate-chain", body: ca.issuers.map(certificatePem).join("") })],
    ["/ca.der", () => ({ type: "application/pkix-cert", body: certificate.der })],
    ["/crl", async () => crlReply(await crls.full())],
    ["/crl/delta", async () => crlReply(await crls.delta())],
    ["/metrics", async () => ({ type: observer.registry.contentType, body: await observer.registry.metrics() })],
    [
      "/healthz",
      async () => {
        await Promise.all([ledger.read((view) => view.revision()), state.select("SELECT 1")]);
        return dateOf(certificate.notAfter) > now()
          ? { body: "ok\n" }
          : { status: 503, body: "the CA's certificate has expired\n" };
      },
    ],
  ]);

  async function route(request: IncomingMessage): Promise<Reply> {
    const { method, url = "" } = request;
    const reads = method === "GET" || method === "HEAD";
    if (method === "POST" ? /^\/ocsp\/?$/.test(url) : reads && url.startsWith("/ocsp/")) {
      const bytes = reads ? fromPath(url.slice("/ocsp/".length)) : await readBody(request, MOST_OCSP_BYTES);
      if (bytes === undefined) return { status: 413, body: "too large\n", headers: { connection: "close" } };
      const { body, headers } = await responder.answer(bytes);
      return { type: "application/ocsp-response", body, headers };
    }
    const document = documents.get(url.replace(/\?.*/, ""));
    if (document === undefined) return NOT_FOUND;
    return reads ? document() : { status: 405, body: "method not allowed\n", headers: { allow: "GET, HEAD" } };
  }

  return async (request, response) => {
    const reply = await route(request).catch((error: unknown): Reply => {
      observer.failure(`${request.method} ${request.url?.slice(0, 16)}`, error);
      return { status: 503, body: "unavailable\n" };
    });
    const { status = 200, type = "text/plain", body, headers } = reply;
    const isUnchanged =
      request.method === "GET" && headers?.etag !== undefined && request.headers["if-none-match"] === headers.etag;
    if (isUnchanged) response.writeHead(304, headers).end();
    else {
      const all = ["content-type", type, "content-length", `${Buffer.byteLength(body)}`];
      for (const name in headers) all.push(name, headers[name] ?? "");
      response.writeHead(status, all).end(body);
    }
  };
}

/** RFC 6960 §A.1. Clients disagree on escaping the slashes and plus signs of base64. */
function fromPath(text: string): Buffer {
  return Buffer.from(
    text.replace(/^\/+/, "").replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
    "base64",
  );
}

function crlReply(crl: Crl | undefined): Reply {
  if (crl === undefined) return NOT_FOUND;
  const etag = `"${crl.signature.bytes.subarray(-16).toString("hex")}"`;
  return { type: "application/pkix-crl", body: crl.der, headers: { "cache-control": "no-cache", etag } };
}
