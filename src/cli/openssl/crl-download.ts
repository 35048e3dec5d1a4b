// `verify -crl_download`: CRLs from the addresses that certificates give, over HTTP alone and within fixed bounds.
import { once } from "node:events";
import http from "node:http";
import { CertwrightError, unlessMalformed, type Warn } from "../../base/errors.js";
import { LIMITS, pastLimit } from "../../base/limits.js";
import { quoted } from "../../base/text.js";
import type { Certificate } from "../../pki/certificate.js";
import { type Crl, decodeCrl } from "../../pki/crl.js";
import { type Extension, ExtensionId, extensionValue } from "../../pki/extension.js";
import { readDistributionPoints } from "../../pki/extension-values.js";
import type { ValidationOptions } from "../../pki/validation/options.js";
import { type Validation, validate } from "../../pki/validation/validate.js";
import { readBody } from "../../server/body.js";
import { explainFailure } from "../../socket/failures.js";

export class CrlDownloader {
  /** By address, so that each is asked once however many certificates give it. Undefined after a failure. */
  readonly #results = new Map<string, Crl | undefined>();

  constructor(private readonly warn: Warn) {}

  /** Fetches one CRL at a time, with its deltas, for as long as the certificate fails for want of one. */
  async validate(leaf: Certificate, options: ValidationOptions): Promise<Validation> {
    const crls = [...(options.crls ?? [])];
    const tried = new Set<string>();
    const take = async (address: string): Promise<Crl | undefined> => {
      if (tried.add(address).size > LIMITS.crlDownloads) {
        throw pastLimit("the number of CRLs to download", LIMITS.crlDownloads, "for one certificate");
      }
      const crl = await this.#fetchOnce(address);
      if (crl !== undefined) crls.push(crl);
      return crl;
    };
    for (;;) {
      const needy = new Set<Certificate>();
      const result = validate(leaf, { ...options, crls, onCrlNeeded: (certificate) => needy.add(certificate) });
      const [next] = [...needy].flatMap(({ extensions }) =>
        addressesIn(extensions, ExtensionId.crlDistributionPoints)
          .filter((address) => !tried.has(address))
          .map((address) => ({ address, extensions })),
      );
      if (result.problems.length === 0 || next === undefined) return result;
      const base = await take(next.address);
      const pointers = base === undefined ? [] : [next.extensions, base.extensions];
      for (const address of pointers.flatMap((extensions) => addressesIn(extensions, ExtensionId.freshestCrl))) {
        if (!tried.has(address)) await take(address);
      }
    }
  }

  async #fetchOnce(address: string): Promise<Crl | undefined> {
    if (this.#results.has(address)) return this.#results.get(address);
    const deadline = AbortSignal.timeout(LIMITS.crlDownloadSeconds * 1000);
    const crl = await download(address, deadline)
      .then(decodeCrl)
      .catch((error: Error) => {
        const cause = deadline.aborted ? pastLimit("the wait", LIMITS.crlDownloadSeconds, "seconds") : error;
        this.warn(`cannot download the CRL at ${quoted(address)}: ${explainFailure(cause).message}`);
        return undefined;
      });
    this.#results.set(address, crl);
    return crl;
  }
}

/** Those of HTTP come first, so the others are mentioned only when nothing has helped. */
function addressesIn(extensions: readonly Extension[], oid: string): string[] {
  const points = unlessMalformed(() => extensionValue(extensions, oid, readDistributionPoints)) ?? [];
  return points
    .flatMap(({ name }) => (name && "fullName" in name ? name.fullName : []))
    .flatMap((name) => (name.kind === "uri" ? [name.bytes.toString("latin1")] : []))
    .sort((a, b) => Number(/^http:/i.test(b)) - Number(/^http:/i.test(a)));
}

async function download(address: string, signal: AbortSignal): Promise<Buffer> {
  let url = httpUrl(address);
  for (let redirects = 0; redirects <= LIMITS.crlDownloadRedirects; redirects++) {
    const request = http.get(url, { signal, agent: false, headers: { "user-agent": "certwright" } });
    try {
      request.on("error", () => {});
      const [response] = (await once(request, "response", { signal })) as [http.IncomingMessage];
      const { statusCode = 0, headers } = response;
      if (statusCode === 200) {
        const body = await readBody(response, LIMITS.crlDownloadBytes);
        if (body === undefined) throw pastLimit("its size", LIMITS.crlDownloadBytes, "bytes");
        return body;
      }
      if (![301, 302, 303, 307, 308].includes(statusCode) || headers.location === undefined) {
        throw new CertwrightError("NETWORK", `the server answered with status ${statusCode}`);
      }
      url = httpUrl(headers.location, url);
    } finally {
      request.destroy();
    }
  }
  throw pastLimit("the way to it", LIMITS.crlDownloadRedirects, "redirects");
}

/** A CRL is signed, and HTTPS would need a validation, with CRLs, of its own. */
function httpUrl(address: string, base?: URL): URL {
  const url = URL.parse(address, base?.href);
  if (url?.protocol === "http:") return url;
  throw new CertwrightError(
    "UNSUPPORTED",
    `only http: addresses are fetched${base ? `, and it has moved to ${quoted(address)}` : ""}`,
  );
}
