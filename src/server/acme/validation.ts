// The three challenges: RFC 8555 §8.3 and §8.4, and RFC 8737. What a host sends back is never repeated to the client.
import { hash } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import tls from "node:tls";
import { unlessMalformed } from "../../base/errors.js";
import type { Identifier } from "../../ca/profiles/allow-list.js";
import * as der from "../../der/writer.js";
import { parseCertificate } from "../../pki/certificate.js";
import { findExtension } from "../../pki/extension.js";
import { parseIpAddress } from "../../pki/ip-address.js";
import { alternativeNames, typedName } from "../../pki/typed-names.js";
import { lowerAscii } from "../../pki/validation/identity.js";
import { explainFailure } from "../../socket/failures.js";
import { readBody } from "../body.js";
import type { ServerSettings } from "../settings.js";
import { Problem } from "./problem.js";
import { addressesOf, lookupProblem, resolverAt } from "./targets.js";

export type ChallengeType = "http-01" | "dns-01" | "tls-alpn-01";

const DEADLINE_MILLISECONDS = 10_000;
const CONNECT_MILLISECONDS = 4000;
const MOST_REDIRECTS = 10;
const MOST_BODY_BYTES = 1024;
const ACME_IDENTIFIER = "1.3.6.1.5.5.7.1.31";
const ACME_PROTOCOL = "acme-tls/1";

type Settings = Pick<ServerSettings, "resolver" | "challengeHttpPort" | "challengeTlsPort">;

/** This machine has run out of something, which must not count against the applicant. */
function isOurTrouble(error: unknown): boolean {
  return ["EMFILE", "ENFILE", "ENOMEM", "ENOBUFS"].includes((error as NodeJS.ErrnoException).code ?? "");
}

/** One validation's connections, which all end with it. */
class Dialer {
  readonly #sockets: net.Socket[] = [];
  #isOver = false;
  /** What the resolver is being asked, if anything. */
  #question: { name: string; record: string } | undefined;

  constructor(readonly settings: Settings) {}

  /** Why the time is up. */
  get delay(): Problem {
    if (this.#question) return lookupProblem(this.#question.name, this.#question.record, [{ code: "ETIMEOUT" }]);
    return new Problem("connection", `there was no answer within ${DEADLINE_MILLISECONDS / 1000} seconds`);
  }

  textRecords(name: string): Promise<string[][]> {
    const record = "TXT record";
    this.#question = { name, record };
    return resolverAt(this.settings.resolver)
      .resolveTxt(name)
      .catch((error: NodeJS.ErrnoException) => Promise.reject(lookupProblem(name, record, [error])));
  }

  async connect(host: string, port: number): Promise<net.Socket> {
    let failure = "";
    this.#question = { name: host, record: "address" };
    const addresses = await addressesOf(host, this.settings.resolver);
    this.#question = undefined;
    for (const address of addresses) {
      if (this.#isOver) break;
      const socket = this.#kept(net.connect({ host: address, port, timeout: CONNECT_MILLISECONDS }));
      socket.once("timeout", () => socket.destroy(new Error("no answer")));
      try {
        await once(socket, "connect");
        return socket.setTimeout(0);
      } catch (error) {
        if (isOurTrouble(error)) throw error;
        failure = `${address} port ${port}: ${explainFailure(error as Error).message}`;
      }
    }
    throw new Problem("connection", `cannot connect to ${failure}`);
  }

  /** The certificate is not verified: the host has none from us yet. */
  async secure(socket: net.Socket, options: tls.ConnectionOptions): Promise<tls.TLSSocket> {
    const secured = this.#kept(
      tls.connect({ socket, ca: [], rejectUnauthorized: false, minVersion: "TLSv1.2", ...options }),
    );
    await once(secured, "secureConnect").catch((error: Error) =>
      Promise.reject(new Problem("tls", explainFailure(error).message)),
    );
    return secured;
  }

  end(): void {
    this.#isOver = true;
    // Node crashes if the socket under a TLS connection is destroyed from within that connection's own callback.
    setImmediate(() => {
      for (const socket of this.#sockets.toReversed()) socket.destroy();
    });
  }

  #kept<Stream extends net.Socket>(socket: Stream): Stream {
    this.#sockets.push(socket);
    return socket.on("error", () => {});
  }
}

/** Why the challenge fails, or undefined when it is met. */
export async function validateChallenge(
  type: ChallengeType,
  identifier: Identifier,
  keyAuthorization: string,
  settings: Settings,
): Promise<Problem | undefined> {
  const dialer = new Dialer(settings);
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(dialer.delay), DEADLINE_MILLISECONDS);
  });
  try {
    await Promise.race([
      { "http-01": overHttp, "dns-01": inDns, "tls-alpn-01": overTls }[type](identifier, keyAuthorization, dialer),
      deadline,
    ]);
    return undefined;
  } catch (error) {
    if (isOurTrouble(error)) throw error;
    return error instanceof Problem ? error : new Problem("connection", explainFailure(error as Error).message);
  } finally {
    clearTimeout(timer);
    dialer.end();
  }
}

async function overHttp({ value }: Identifier, keyAuthorization: string, dialer: Dialer): Promise<void> {
  const { challengeHttpPort, challengeTlsPort } = dialer.settings;
  const token = keyAuthorization.split(".")[0];
  let url = new URL(
    `http://${value.includes(":") ? `[${value}]` : value}:${challengeHttpPort}/.well-known/acme-challenge/${token}`,
  );
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const isSecure = url.protocol === "https:";
    const port = Number(url.port || (isSecure ? 443 : 80));
    if (!(isSecure || url.protocol === "http:") || port !== (isSecure ? challengeTlsPort : challengeHttpPort)) {
      throw new Problem(
        "connection",
        `a redirect may lead only to HTTP on port ${challengeHttpPort} or HTTPS on port ${challengeTlsPort}`,
        { isFinal: true },
      );
    }
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const plain = await dialer.connect(host, port);
    const socket = isSecure ? await dialer.secure(plain, net.isIP(host) ? {} : { servername: host }) : plain;
    const request = http.get({
      createConnection: () => socket,
      path: url.pathname + url.search,
      headers: { host: url.host, "user-agent": "certwright" },
    });
    const [response] = (await once(
      request.on("error", () => {}),
      "response",
    )) as [http.IncomingMessage];
    const { statusCode = 0, headers } = response.on("error", () => {});
    if ([301, 302, 303, 307, 308].includes(statusCode) && headers.location) {
      url = new URL(headers.location, url);
      continue;
    }
    if (statusCode !== 200)
      throw new Problem("unauthorized", `the challenge's URL answered with the status ${statusCode}`);
    if ((await readBody(response, MOST_BODY_BYTES))?.toString().trimEnd() === keyAuthorization) return;
    throw new Problem("incorrectResponse", "the challenge's URL did not answer with the key authorization");
  }
  throw new Problem("connection", `there were more than ${MOST_REDIRECTS} redirects`);
}

async function inDns({ value }: Identifier, keyAuthorization: string, dialer: Dialer): Promise<void> {
  const name = `_acme-challenge.${value.replace(/^\*\./, "")}`;
  const records = await dialer.textRecords(name);
  const expected = hash("sha256", keyAuthorization, "base64url");
  if (!records.some((pieces) => pieces.join("") === expected))
    throw new Problem("incorrectResponse", `no TXT record of ${name} has the expected value`);
}

async function overTls({ type, value }: Identifier, keyAuthorization: string, dialer: Dialer): Promise<void> {
  const address = parseIpAddress(value);
  const plain = await dialer.connect(value, dialer.settings.challengeTlsPort);
  const socket = await dialer.secure(plain, {
    servername: address ? reverseName(address) : value,
    ALPNProtocols: [ACME_PROTOCOL],
  });
  if (socket.alpnProtocol !== ACME_PROTOCOL) throw new Problem("tls", `the host does not speak ${ACME_PROTOCOL}`);
  const isRight = unlessMalformed(() => {
    const { extensions } = parseCertificate(socket.getPeerCertificate().raw);
    const [name, second] = alternativeNames(extensions);
    const proof = findExtension(extensions, ACME_IDENTIFIER);
    const isForName = name?.kind === type && lowerAscii(typedName(name)) === value && second === undefined;
    return (
      isForName && proof?.critical && proof.value.equals(der.octetString(hash("sha256", keyAuthorization, "buffer")))
    );
  });
  if (!isRight) throw new Problem("incorrectResponse", "the host's certificate is not the one for this challenge");
}

/** RFC 8738 §6. */
function reverseName(address: Buffer): string {
  return address.length === 4
    ? `${[...address].reverse().join(".")}.in-addr.arpa`
    : `${[...address.toString("hex")].reverse().join(".")}.ip6.arpa`;
}
