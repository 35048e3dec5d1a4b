import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { crlNumberOf } from "../authority/delta-crl.js";
import { placed } from "../base/errors.js";
import type { OpenCa } from "../ca/open-ca.js";
import { CrlKeeper } from "../ca/publishing/crl-keeper.js";
import { dateOf } from "../der/time.js";
import type { Database } from "../ledger/sql/database.js";
import type { Certificate } from "../pki/certificate.js";
import { explainFailure } from "../socket/failures.js";
import { acmeRoutes } from "./acme/routes.js";
import { sweep } from "./acme/sweep.js";
import { Access } from "./admin/access.js";
import { adminRoutes } from "./admin/routes.js";
import { Tokens } from "./admin/tokens.js";
import type { Observer } from "./observer.js";
import { issueOwnCertificate } from "./own-certificate.js";
import { publicRoutes } from "./public-routes.js";
import type { ServerSettings } from "./settings.js";

const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 20_000, connectionsCheckingInterval: 5000 };
const UPKEEP_MILLISECONDS = 30_000;
/** Longer than a validation may take. */
const DRAIN_MILLISECONDS = 15_000;

export interface RunningServer {
  readonly port: number;
  readonly httpPort: number;
  /** Makes a CRL and the server's certificate anew if they are due, and sweeps. It runs by itself too. */
  upkeep(): Promise<void>;
  /** Stops listening, and lets the requests under way finish. */
  stop(): Promise<void>;
}

export async function startServer(
  ca: OpenCa,
  state: Database,
  settings: ServerSettings,
  observer: Observer,
): Promise<RunningServer> {
  const crls = new CrlKeeper(ca, state, {
    made: (crl) => observer.log.info({ number: crlNumberOf(crl)?.toString() }, "made a CRL"),
    served: (crl) => observer.expiry.set({ what: "crl" }, dateOf(crl.nextUpdate ?? crl.thisUpdate).getTime() / 1000),
  });
  const acme = await acmeRoutes({ ca, state, settings, observer });
  const { ledger, now } = ca.authority;
  const tokens = new Tokens(state, (work) => ledger.transact(work), now);
  const access = new Access(tokens, state, now, observer);
  const admin = adminRoutes({ ca, crls, access, settings, observer });
  const [toAcme, toAdmin] = [getRequestListener(acme.fetch), getRequestListener(admin.fetch)];
  const plain = http.createServer(TIMEOUTS, publicRoutes(ca, state, crls, observer));
  const secure = https.createServer({ ...TIMEOUTS, handshakeTimeout: 10_000 }, (request, response) =>
    (request.url?.startsWith("/acme/") ? toAcme : toAdmin)(request, response),
  );
  const noteExpiry = (what: string, { notAfter }: Certificate): void =>
    observer.expiry.set({ what }, dateOf(notAfter).getTime() / 1000);
  // A read-only folder must not stop the server.
  const refreshCrlFile = (): Promise<void> =>
    crls.refreshFile().catch((error: unknown) => observer.failure("refreshing the CRL", error));
  let renewAt = new Date(0);

  async function renewIfDue(): Promise<void> {
    if (ca.authority.now() < renewAt) return;
    const own = await issueOwnCertificate(ca, settings.names);
    secure.setSecureContext(own.credentials);
    renewAt = own.renewAt;
    noteExpiry("server", own.certificate);
  }

  async function upkeep(): Promise<void> {
    const tasks = {
      renewal: renewIfDue,
      "refreshing the CRL": () => crls.refreshFile(),
      "recording revoked tokens": () => tokens.recordRevocations(),
      sweeping: () => sweep(state, now()).then(() => access.sweep()),
    };
    for (const [name, task] of Object.entries(tasks))
      await task().catch((error: unknown) => observer.failure(name, error));
  }

  noteExpiry("ca", ca.authority.certificate);
  try {
    // The port that is likelier to be taken is tried before anything is issued.
    await listenOn(plain, settings.host, settings.httpPort, observer);
    await renewIfDue();
    await crls.full();
    await refreshCrlFile();
    await listenOn(secure, settings.host, settings.port, observer);
  } catch (error) {
    await drain(plain);
    throw error;
  }
  let running = Promise.resolve();
  const timer = setInterval(() => {
    running = running.then(upkeep);
  }, UPKEEP_MILLISECONDS);

  return {
    port: (secure.address() as AddressInfo).port,
    httpPort: (plain.address() as AddressInfo).port,
    upkeep,
    async stop() {
      clearInterval(timer);
      await Promise.all([drain(plain), drain(secure), running]);
      await refreshCrlFile();
    },
  };
}

async function listenOn(server: http.Server, host: string, port: number, observer: Observer): Promise<void> {
  await once(server.listen({ host, port, backlog: 4096 }), "listening").catch((error: Error) =>
    Promise.reject(placed(explainFailure(error), `${host}:${port}`)),
  );
  server.on("error", (error) => observer.failure("accepting a connection", error));
}

async function drain(server: http.Server): Promise<void> {
  const closeIdle = setInterval(() => server.closeIdleConnections(), 50);
  const closeAll = setTimeout(() => server.closeAllConnections(), DRAIN_MILLISECONDS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(closeIdle);
  clearTimeout(closeAll);
}
