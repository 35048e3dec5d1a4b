// Every credential against every route and front door. What is expected is spelled out here, and not read from the code.
import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { ENDPOINTS } from "../../src/server/admin/endpoints.js";
import { encoded, send } from "../support/acme-client.js";
import { enrolled, enrolToken, est } from "./est-fixture.js";
import { apiOf, listed, newCas, newToken, requestFor, serve } from "./fixture.js";

const newCa = newCas();
const WEB = "web.example.test";
const NEVER = "basicConstraints = CA:FALSE\nextendedKeyUsage = OCSPSigning\nfront_doors = acme, est, api";
const RULES = `[ profile_server ]\ndeny = vault.own.example.test\nkey_types = p256
[ profile_ca ]\nfront_doors = acme, est, api\n[ profile_responder ]\n${NEVER}\n[ profile_email ]\nfront_doors = none\n`;

async function session(server, token) {
  const { headers, body } = await apiOf(server)("POST /session", { token });
  return { cookie: headers["set-cookie"]?.[0].split(";")[0], "x-csrf-token": body.csrfToken };
}

function bindingOf({ key }, server, { kid, hmacKey }) {
  const parts = {
    protected: encoded({ alg: "HS256", kid, url: `${server.secure}/acme/new-account` }),
    payload: encoded(key.jwk),
  };
  const mac = createHmac("sha256", Buffer.from(hmacKey, "base64url")).update(`${parts.protected}.${parts.payload}`);
  return { externalAccountBinding: { ...parts, signature: mac.digest("base64url") } };
}

async function setUp() {
  const folder = newCa();
  folder.append("pki/openssl.cnf", RULES);
  const server = await serve(folder, "--est-port 0 --allow *.example.test");
  const names = `--names ${WEB},*.own.example.test,*.other.test`;
  const secrets = {
    unknown: `cwt_${"A".repeat(43)}`,
    viewer: newToken(folder, "viewer", "viewer"),
    operator: newToken(folder, "operator", "operator"),
    enrol: enrolToken(folder, "enrol", `${names} --uses 100`),
    revokedOperator: newToken(folder, "old-operator", "operator"),
    revokedEnrol: enrolToken(folder, "old-enrol", names),
    spentEnrol: enrolToken(folder, "spent", names),
  };
  const eab = JSON.parse(folder.tool(`eab create --json ${names}`).stdout);
  for (const name of ["old-operator", "old-enrol"]) folder.tool(`token revoke ${name}`);
  const certificate = await enrolled(server, secrets.spentEnrol, [WEB]);
  return { folder, server, eab, certificate, secrets: { ...secrets, eabKey: eab.hmacKey } };
}

test("each credential opens its own routes, and no other", async () => {
  const { folder, server, secrets, certificate } = await setUp();
  const basic = (secret) => ({ authorization: `Basic ${Buffer.from(`:${secret}`).toString("base64")}` });
  const credentials = {
    nothing: {},
    certificate: { tls: certificate },
    viewerSession: { headers: await session(server, secrets.viewer) },
    operatorSession: { headers: await session(server, secrets.operator) },
  };
  for (const [name, secret] of Object.entries(secrets)) {
    credentials[`${name} as Bearer`] = { headers: { authorization: `Bearer ${secret}` } };
    credentials[`${name} as Basic`] = { headers: basic(secret) };
  }
  const readers = ["viewerSession", "operatorSession", "viewer as Bearer", "operator as Bearer"];
  const operators = ["operatorSession", "operator as Bearer"];
  const estBase = `https://localhost:${server.estPort}`;
  const routes = [
    ...ENDPOINTS.filter(({ route, method }) => route !== "/session" || method === "GET").flatMap(
      ({ method, route }) => {
        const path = `/api/v1${route.replace(/\{\w+\}/g, "00")}`;
        return [[method, server.secure + path, method === "GET" ? readers : operators]];
      },
    ),
    ["POST", `${estBase}/.well-known/est/simpleenroll`, ["enrol as Basic"]],
    ["POST", `${estBase}/.well-known/est/simplereenroll`, ["certificate"]],
  ];
  const before = listed(folder);
  let count = 0;
  for (const [method, url, expected] of routes) {
    const admitted = [];
    for (const [name, { headers, tls }] of Object.entries(credentials)) {
      // An address of its own for each, so that no limit on wrong tokens hides an answer.
      const localAddress = `127.1.${++count >> 8}.${count & 255}`;
      const options = { method, headers, ca: server.ca, agent: false, family: 4, localAddress, ...tls };
      const { status } = await send(url, options);
      expect([429, 500, 503], `${name}: ${method} ${url}`).not.toContain(status);
      if (status !== 401 && status !== 403) admitted.push(name);
    }
    expect(admitted, `${method} ${url}`).toEqual(expected);
  }

  const signsIn = [];
  for (const [name, token] of Object.entries(secrets))
    if ((await apiOf(server)("POST /session", { token })).status < 300) signsIn.push(name);
  expect(signsIn).toEqual(["viewer", "operator"]);
  const operator = { ca: server.ca, agent: false, headers: credentials["operator as Bearer"].headers };
  for (const url of [`${estBase}/api/v1/overview`, `${server.plain}/api/v1/overview`, `${server.plain}/acme/directory`])
    expect((await send(url, operator)).status, url).toBe(404);
  for (const base of [server.plain, server.secure]) {
    const options = { method: "POST", ca: server.ca, agent: false, headers: basic(secrets.enrol) };
    expect((await send(`${base}/.well-known/est/simpleenroll`, options)).status, base).toBe(404);
  }
  expect(listed(folder)).toEqual(before);
});

test("each front door keeps to the server's, the profile's and the credential's bounds", async () => {
  const { server, secrets, certificate, eab } = await setUp();
  const api = apiOf(server, secrets.operator);
  const anyone = await server.newAccount();
  const bound = server.newClient();
  expect((await bound.register(bindingOf(bound, server, eab))).status).toBe(201);
  const label = (profile) => (profile ? `${profile}/` : "");
  async function order(client, names, profile) {
    const identifiers = names.map((value) => ({ type: /^[\d.]+$/.test(value) ? "ip" : "dns", value }));
    return (await client.post(client.directory.newOrder, { identifiers, profile })).status;
  }
  const doors = {
    api: async (names, profile) =>
      (await api("POST /certificates", { csr: (await requestFor(names)).toString("base64"), profile })).status,
    acme: (names, profile) => order(anyone, names, profile),
    eab: (names, profile) => order(bound, names, profile),
    est: async (names, profile) =>
      (await est(server, `${label(profile)}simpleenroll`, secrets.enrol, await requestFor(names))).status,
    renewal: async (names, profile) =>
      (await est(server, `${label(profile)}simplereenroll`, certificate, await requestFor(names))).status,
  };
  const cases = [
    [[WEB], undefined, "api acme eab est renewal"],
    [[WEB.toUpperCase()], "server", "api acme eab est renewal"],
    [[WEB, "a.own.example.test"], undefined, "api acme eab est"],
    [["db.example.test"], undefined, "api acme"],
    [[WEB, "db.example.test"], undefined, "api acme"],
    [["*.example.test"], undefined, "api acme"],
    [[`x${WEB}`], undefined, "api acme"],
    [["a.other.test"], undefined, ""],
    [[WEB, "10.0.0.1"], undefined, ""],
    [["vault.own.example.test"], undefined, ""],
    [["*.own.example.test"], undefined, ""],
    [[WEB], "client", "api"],
    [[WEB], "email", ""],
    [[WEB], "code-signing", ""],
    [[WEB], "ca", ""],
    [[WEB], "responder", ""],
    [[WEB], "unheard-of", ""],
  ];
  for (const [names, profile, expected] of cases) {
    const admitted = [];
    for (const [door, ask] of Object.entries(doors)) {
      const status = await ask(names, profile);
      expect([200, 201, 400, 403], `${door}: ${names}`).toContain(status);
      if (status < 300) admitted.push(door);
    }
    expect(admitted.join(" "), `${names} as ${profile}`).toBe(expected);
  }
});
