// The ports, from start to stop. What answers on them can be replaced meanwhile.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { placed } from "../base/errors.js";
import { Turns } from "../base/turns.js";
import { Live } from "../ca/live.js";
import type { OpenCa } from "../ca/open-ca.js";
import type { CaSection } from "../config/ca-section.js";
import { dateOf } from "../der/time.js";
import { explainFailure } from "../socket/failures.js";
import type { Observer } from "./observer.js";
import { isStillFit, issueOwnCertificate, type OwnCertificate } from "./own-certificate.js";
import { send, unavailable } from "./public-routes.js";
import { openService, type Service } from "./service.js";
import type { ServerSettings } from "./settings.js";

const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 20_000, connectionsCheckingInterval: 5000 };
const UPKEEP_MILLISECONDS = 30_000;
/** Longer than a validation may take. */
const DRAIN_MILLISECONDS = 15_000;

export interface ServerSource {
  /** Reads the configuration anew. */
  findSection(): CaSection;
  settingsOf(section: CaSection): ServerSettings;
  openCa(section: CaSection): Promise<OpenCa>;
}

export interface RunningServer {
  readonly settings: ServerSettings;
  readonly port: number;
  readonly httpPort: number;
  readonly estPort: number | undefined;
  /** Makes a CRL and the server's certificate anew if they are due, and sweeps. It runs by itself too. */
  upkeep(): Promise<void>;
  /** Reads the configuration and the issuers again. If they will not do, the log says why and nothing changes. */
  reload(): Promise<void>;
  /** Stops listening, and lets the requests under way finish. */
  stop(): Promise<void>;
}

export async function startServer(source: ServerSource, observer: Observer): Promise<RunningServer> {
  const certifying = new Turns();
  let own: OwnCertificate | undefined;
  let first: ServerSettings | undefined;

  function certify({ ca, settings }: Service): Promise<void> {
    return certifying.take(async () => {
      if (own !== undefined && isStillFit(own, ca, settings.names)) return;
      own = await issueOwnCertificate(ca, settings.names);
      for (const server of [secure, est]) server?.setSecureContext(own.credentials);
      observer.expiry.set({ what: "server" }, dateOf(own.certificate.notAfter).getTime() / 1000);
    });
  }

  /** Shows that it can work, before anyone depends on it. */
  async function prepare(service: Service): Promise<void> {
    await service.crls.current();
    await certify(service);
    await service.crls.refreshFiles();
  }

  async function open(section: CaSection): Promise<Service> {
    const settings = source.settingsOf(section);
    const service = await openService(await source.openCa(section), settings, observer);
    // At the start, nothing is signed until all ports are ours.
    if (first === undefined) return service;
    if ((["host", "port", "httpPort", "estPort"] as const).some((key) => settings[key] !== first?.[key]))
      observer.log.warn("the address and the ports change only with a restart");
    return prepare(service).then(
      () => service,
      (error: unknown) => service.close().then(() => Promise.reject(error)),
    );
  }

  const live = await Live.open({
    findSection: () => source.findSection(),
    open,
    reopened: (failure) =>
      failure ? observer.failure("opening the CA again", failure) : observer.log.info("opened the CA again"),
  });
  const { settings } = live.latest;
  first = settings;

  function refuse(request: http.IncomingMessage, response: http.ServerResponse, error: unknown): void {
    observer.failure(`${request.method} ${request.url?.slice(0, 16)}`, error);
    if (response.headersSent) response.destroy();
    else send(request, response, unavailable(request));
  }
  const answering =
    (answer: "answerHttp" | "answerEst"): http.RequestListener =>
    (request, response) => {
      live
        .use((service) => service[answer](request))
        .then(
          (reply) => send(request, response, reply),
          (error: unknown) => refuse(request, response, error),
        );
    };
  const plain = http.createServer(TIMEOUTS, answering("answerHttp"));
  const secure = https.createServer({ ...TIMEOUTS, handshakeTimeout: 10_000 }, (request, response) => {
    live
      .use((service) => service.answerTls(request, response))
      .catch((error: unknown) => refuse(request, response, error));
  });
  // A port of its own, since browsers would ask their users for a certificate. The ledger judges it, and not TLS.
  const estOptions = { ...TIMEOUTS, handshakeTimeout: 10_000, requestCert: true, rejectUnauthorized: false };
  const est = settings.estPort === undefined ? undefined : https.createServer(estOptions, answering("answerEst"));
  const servers = [plain, secure, ...(est ? [est] : [])];

  const admit = servers.map(holdConnections);
  try {
    await listenOn(plain, settings.host, settings.httpPort, observer);
    await listenOn(secure, settings.host, settings.port, observer);
    if (est) await listenOn(est, settings.host, settings.estPort ?? 0, observer);
    await live.use(prepare);
  } catch (error) {
    for (const release of admit) release({ refusing: true });
    await Promise.all(servers.map(drain));
    await live.close();
    throw error;
  }
  for (const release of admit) release({ refusing: false });

  function upkeep(): Promise<void> {
    const work = live.use(async (service) => {
      for (const [name, chore] of Object.entries({ renewal: () => certify(service), ...service.chores }))
        await chore().catch((error: unknown) => observer.failure(name, error));
    });
    return work.catch((error: unknown) => observer.failure("upkeep", error));
  }
  let running = Promise.resolve();
  const timer = setInterval(() => {
    running = running.then(upkeep);
  }, UPKEEP_MILLISECONDS);

  return {
    settings,
    port: (secure.address() as AddressInfo).port,
    httpPort: (plain.address() as AddressInfo).port,
    estPort: est && (est.address() as AddressInfo).port,
    upkeep,
    // The log has the failure.
    reload: () => live.reload().catch(() => {}),
    async stop() {
      clearInterval(timer);
      await Promise.all([...servers.map(drain), running]);
      await live.use(({ crls }) => crls.refreshFiles()).catch(() => {});
      await live.close();
    },
  };
}

/** Lets those who connect wait, until the server has its certificate. */
function holdConnections(server: http.Server): (options: { refusing: boolean }) => void {
  const listeners = server.listeners("connection") as ((socket: Socket) => void)[];
  const waiting: Socket[] = [];
  server.removeAllListeners("connection").on("connection", (socket) => waiting.push(socket.on("error", () => {})));
  return ({ refusing }) => {
    server.removeAllListeners("connection");
    for (const listener of listeners) server.on("connection", listener);
    for (const socket of waiting.splice(0)) {
      if (refusing) socket.destroy();
      else if (!socket.destroyed) server.emit("connection", socket);
    }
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
