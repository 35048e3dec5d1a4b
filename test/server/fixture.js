import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { OpenCa } from "../../src/ca/open-ca.js";
import { AllowList } from "../../src/ca/profiles/allow-list.js";
import { openServerState } from "../../src/ca/server-state.js";
import { CaSection } from "../../src/config/ca-section.js";
import { loadConfig } from "../../src/config/load.js";
import { createRequest, generateKey } from "../../src/index.js";
import { Observer } from "../../src/server/observer.js";
import { startServer } from "../../src/server/server.js";
import { AcmeClient, challengeServer, send } from "../support/acme-client.js";
import { BIN, Folder } from "../support/folder.js";
import { peer } from "../support/peers.js";
import { startDns } from "../support/test-dns.js";

export const TEST_DNS = peer("pebble-challtestsrv", "pebble");

/** Each call of the result gives a fresh copy of a CA that `init` made. */
export function newCas() {
  const template = new Folder();
  afterAll(() => template.remove());
  beforeAll(() => template.tool("init --name Tui --no-password"));
  return () => template.copy();
}

/** For the tests of one suite. Its members are there once they run. */
export function testDns() {
  const dns = {};
  beforeAll(async () => Object.assign(dns, await startDns()));
  afterAll(() => dns.stop?.());
  return dns;
}

export const listed = (folder, ...args) => JSON.parse(folder.tool(["list", "--json", ...args]).stdout);

export async function requestFor(names, more) {
  return (await createRequest({ key: await generateKey(), names, ...more })).der;
}

function handleOn(folder, { port, httpPort, estPort }, answers) {
  const ca = folder.read(folder.has("pki/root.pem") ? "pki/root.pem" : "ca/ca.pem");
  const [secure, plain] = [`https://localhost:${port}`, `http://127.0.0.1:${httpPort}`];
  const directory = `${secure}/acme/directory`;
  function newClient() {
    const client = new AcmeClient(directory, ca, answers);
    onTestFinished(() => client.agent.destroy());
    return client;
  }
  async function newAccount() {
    const client = newClient();
    expect((await client.register()).status).toBe(201);
    return client;
  }
  const fetch = (path, options) => send(plain + path, { agent: false, ...options });
  return { port, httpPort, estPort, ca, secure, plain, directory, answers, newClient, newAccount, fetch };
}

export async function challenges() {
  const server = await challengeServer();
  onTestFinished(server.close);
  return server;
}

/** Starts `certwright serve` on free ports. Later arguments override the first ones. */
export async function serve(folder, args = "", responder = undefined) {
  const { port, answers } = responder ?? (await challenges());
  const running = folder.start(BIN, `serve --port 0 --http-port 0 --challenge-http-port ${port} ${args}`);
  const logs = () =>
    running.output.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const listening = () => logs().find(({ msg }) => msg === "listening");
  await expect.poll(() => listening() ?? running.child.exitCode, { timeout: 60_000, interval: 20 }).not.toBeNull();
  expect(listening(), running.output.stderr).toBeDefined();
  return { ...running, ...handleOn(folder, listening(), answers), logs };
}

/** A server in this process, whose clock can be moved on. */
export async function serveWithClock(folder, more = {}) {
  let ahead = 0;
  const now = () => new Date(Date.now() + ahead);
  const warn = () => {};
  const findSection = () =>
    CaSection.fromAnywhere(loadConfig(folder.file("pki/openssl.cnf"), { warn }), undefined, warn).anchored();
  const openCa = (section) => OpenCa.open(section, { passphrase: async () => [], warn, now });
  const { port, answers } = await challenges();
  const settings = {
    host: "127.0.0.1",
    names: ["localhost"],
    port: 0,
    httpPort: 0,
    days: 90,
    rateLimit: 1000,
    allow: new AllowList(["127.0.0.1"]),
    challengeHttpPort: port,
    ...more,
  };
  const observer = new Observer();
  observer.log.level = "silent";
  const server = await startServer({ findSection, openCa, settingsOf: () => settings }, observer);
  const state = await openServerState(findSection().ledgerLocation);
  onTestFinished(() => server.stop().then(() => state.close()));
  const pass = (days) => {
    ahead += days * 86_400_000;
  };
  return { ...handleOn(folder, server, answers), challengePort: port, state, pass, upkeep: server.upkeep };
}

export function newToken(folder, name, role, more = "") {
  return folder.tool(`token create --name ${name} --role ${role} ${more}`).stdout.trim().split("\n").at(-1);
}

/** Calls the admin API. `credentials` is a token, or the headers to send. */
export function apiOf({ secure, ca }, credentials = {}) {
  const own = typeof credentials === "string" ? { authorization: `Bearer ${credentials}` } : credentials;
  return (line, body, headers) => {
    const [method, path] = line.split(" ");
    const text = typeof body === "object" ? JSON.stringify(body) : body;
    const all = {
      ...(text && { "content-type": "application/json", "content-length": Buffer.byteLength(text) }),
      ...own,
      ...headers,
    };
    return send(`${secure}/api/v1${path}`, { method, ca, agent: false, headers: all, body: text });
  };
}
