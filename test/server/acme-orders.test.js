// Profiles, lifetimes, names and `replaces` in orders, and challenges that are tried again.
import { generateKeyPairSync } from "node:crypto";
import dgram from "node:dgram";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { generateKey, parseCertificate } from "../../src/index.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { traitsOf } from "../../src/pki/validation/traits.js";
import { encoded } from "../support/acme-client.js";
import { expectProblem, hurried, SECOND, tryOrder } from "./acme-fixture.js";
import { newCas, requestFor } from "./fixture.js";

const newCa = newCas();
const IP = ["127.0.0.1"];
const HOUR = 3_600_000;

function caWith(sections) {
  const folder = newCa();
  folder.append("pki/openssl.cnf", sections);
  return folder;
}

const obtain = async (client, more, names = IP, request = {}) =>
  parseCertificate(await client.obtain(names, await requestFor(names, request), more));
const finalize = async (client, order, request) =>
  client.post(order.finalize, { csr: encoded(await requestFor(IP, request)) });
const hoursOf = ({ notBefore, notAfter }) => (notAfter - notBefore + 1000) / HOUR;

function renewalId(folder, serial) {
  const { subjectKeyId } = traitsOf(decodeCertificate(folder.bytes("pki/ca.pem")));
  return `${encoded(subjectKeyId)}.${encoded(Buffer.from(serial.replace(/^[89A-F]/, "00$&"), "hex"))}`;
}

test("the directory lists the profiles on offer, and an order gets the one that it names", async () => {
  const { client } = await hurried(
    caWith(`[ profile_client ]\nfront_doors = acme\nlifetime = 6h\nkey_types = p256\ndeny = 127.0.0.2
[ profile_ca ]\nfront_doors = acme\n`),
  );
  expect(client.directory.meta.profiles).toEqual({ server: "Lasts 90 days", client: "Lasts 6 hours" });
  expect([(await client.order(IP)).profile, (await client.order(IP, { profile: "client" })).profile]).toEqual([
    "server",
    "client",
  ]);
  const certificate = await obtain(client, { profile: "client" }, ["localhost"]);
  expect([certificate.purposes, certificate.names, hoursOf(certificate)]).toEqual([["clientAuth"], ["localhost"], 6]);
  for (const profile of ["email", "ca", "nothing", "__proto__", "a\0"])
    expectProblem(await tryOrder(client, IP, { profile }), "invalidProfile", 400);
  const denied = await tryOrder(client, [...IP, "127.0.0.2"], { profile: "client" });
  expectProblem(denied, "rejectedIdentifier");
  expect(denied.body.subproblems.map(({ identifier }) => identifier)).toEqual([{ type: "ip", value: "127.0.0.2" }]);
  const order = await client.readyOrder(IP, { profile: "client" });
  expectProblem(await finalize(client, order, { key: await generateKey("ed25519") }), "badCSR");
});

test("rules that change after the order count at finalize, and when another server takes the order over", async () => {
  const folder = caWith("[ profile_client ]\nfront_doors = acme\n");
  const { server, client } = await hurried(folder);
  const orders = [];
  for (const profile of ["client", "client", "server"]) orders.push(await client.readyOrder(IP, { profile }));
  const [ready, ...abandoned] = orders;
  const publicKey = generateKeyPairSync("ed25519").publicKey.export({ format: "der", type: "spki" }).toString("base64");
  for (const [index, { url }] of abandoned.entries()) {
    await server.state.change(
      "UPDATE certwright_orders SET status = 'processing', serial = ?, public_key = ?, claimed = '2000' WHERE id = ?",
      `1${index}`.repeat(16),
      publicKey,
      url.split("/").at(-1),
    );
  }
  folder.append("pki/openssl.cnf", "front_doors = none\n");
  const other = await hurried(folder);
  client.route = (url) => url.replace(/:\d+/, `:${other.server.port}`);
  expectProblem(await finalize(client, ready), "invalidProfile");
  expect((await client.call(abandoned[0].url)).body).toMatchObject({
    status: "invalid",
    error: { type: expect.stringMatching(/invalidProfile/) },
  });
  expect((await client.call(abandoned[1].url)).body.certificate).toMatch(/\/(11){16}$/);
});

test("notAfter is met to the second, within the profile's bounds and the CA's life", async () => {
  const { server, client } = await hurried(
    caWith(`[ profile_server ]\nmin_lifetime = 1h\nlifetime = 12h\nmax_lifetime = 48h
[ profile_client ]\nfront_doors = acme\nmax_lifetime = 99y\n`),
  );
  const inHours = (hours) => new Date(Math.floor(Date.now() / 1000) * 1000 + hours * HOUR);
  for (const hours of [1, 30, 48]) {
    const notAfter = inHours(hours);
    const certificate = await obtain(client, { notAfter });
    expect([certificate.notAfter, hoursOf(certificate) <= 48]).toEqual([notAfter, true]);
  }
  const refusals = [
    [{ notAfter: inHours(49) }, /at most 2 days/],
    [{ notAfter: inHours(0.5) }, /at least 1 hour/],
    [{ notAfter: inHours(-1) }, /in the past/],
    [{ notAfter: inHours(24 * 365 * 50), profile: "client" }, /CA's own end/],
    [{ notAfter: "2030-02-30T00:00:00Z" }, /RFC 3339/],
    [{ notAfter: "tomorrow" }, /RFC 3339/],
    [{ notBefore: inHours(1) }, /notBefore/],
  ];
  for (const [more, detail] of refusals) {
    const response = await tryOrder(client, IP, more);
    expectProblem(response, "malformed", 400);
    expect(response.body.detail).toMatch(detail);
  }
  const notAfter = inHours(1);
  const eastern = new Date(notAfter.getTime() + 2 * HOUR).toISOString().replace(".000Z", ".5+02:00");
  const late = await client.readyOrder(IP, { notAfter: eastern });
  expect([new Date(late.notAfter), new Date(late.expires)]).toEqual([notAfter, notAfter]);
  server.pass(600 * SECOND);
  expect((await finalize(client, late)).body.status).toBe("valid");
});

test("renewal information suits a short life, and the sweep a long one", async () => {
  const { folder, server, client } = await hurried(
    caWith("[ profile_client ]\nfront_doors = acme\nlifetime = 900d\n"),
    {
      days: 0.5,
    },
  );
  const { serial, notBefore } = await obtain(client);
  const { body, headers } = await client.get(`${client.directory.renewalInfo}/${renewalId(folder, serial)}`);
  const window = Object.values(body.suggestedWindow).map((time) => Math.round((Date.parse(time) - notBefore) / HOUR));
  expect([window, headers["retry-after"]]).toEqual([[8, 10], "3600"]);
  await obtain(client, { profile: "client" });
  const keptAfter = async (days) => {
    server.pass(days);
    await server.upkeep();
    return (await server.state.select("SELECT profile FROM certwright_orders")).map(({ profile }) => profile);
  };
  expect([await keptAfter(850), await keptAfter(60)]).toEqual([["client"], []]);
});

test("the request's common name is kept", async () => {
  const { client } = await hurried(newCa());
  const names = ["127.0.0.1", "localhost"];
  expect(await obtain(client, {}, names, { subject: "/O=Other/CN=LocalHost" })).toMatchObject({
    subject: "/CN=localhost",
    names,
  });
});

test("replaces is taken once for a certificate whose order is gone, that is unknown, or that is another CA's", async () => {
  const { folder, server, client } = await hurried(newCa());
  const { serial } = await obtain(client);
  await server.state.change("DELETE FROM certwright_orders");
  const swept = renewalId(folder, serial);
  expectProblem(await tryOrder(client, ["localhost"], { replaces: swept }), "malformed", 400);
  const other = await server.newAccount();
  for (const replaces of [swept, renewalId(folder, "1234"), "AAAA.EjQ"]) {
    const orders = [await client.readyOrder(IP, { replaces }), await other.readyOrder(IP, { replaces })];
    expect(orders[0].replaces).toBe(replaces);
    const responses = await Promise.all([client, other].map((by, index) => finalize(by, orders[index])));
    expect(responses.map(({ status }) => status).sort()).toEqual([200, 409]);
    expectProblem(await tryOrder(client, IP, { replaces }), "alreadyReplaced", 409);
  }
  expectProblem(await tryOrder(client, IP, { replaces: renewalId(folder, `0000${serial}`) }), "alreadyReplaced");

  const replaces = renewalId(folder, (await obtain(client)).serial);
  await client.call(client.kid, { status: "deactivated" });
  expect((await tryOrder(other, IP, { replaces })).status).toBe(201);
});

test("each fault has its error type", async () => {
  const { client } = await hurried(newCa());
  expect((await tryOrder(client, ["XN--Bcher-kva.a.test"])).status).toBe(201);
  for (const label of ["xn--0", "XN--0", "xn--a", "xn--abc-", "xn--bucher-xyd", "bücher"])
    expectProblem(await tryOrder(client, [`${label}.a.test`]), "rejectedIdentifier", 400);
  const mixed = await client.post(client.directory.newOrder, {
    identifiers: [
      { type: "email", value: "a@a.test" },
      { type: "dns", value: "x.a.test" },
      { type: "ip", value: "x" },
    ],
  });
  expectProblem(mixed, "compound", 400);
  expect(mixed.body.subproblems.map(({ identifier }) => identifier.type)).toEqual(["email", "ip"]);
  expectProblem(await client.post(client.kid, "", { nonce: "no nonce!" }), "malformed", 400);
  expectProblem(await client.post(client.kid, "", { alg: "RS256" }), "badSignatureAlgorithm", 400);
  for (const pair of [generateKeyPairSync("x25519"), generateKeyPairSync("ec", { namedCurve: "secp256k1" })]) {
    const jwk = pair.publicKey.export({ format: "jwk" });
    expectProblem(await client.post(client.directory.newAccount, {}, { kid: undefined, jwk }), "badPublicKey", 400);
  }
});

/** An http-01 challenge that has been answered, and whose site is down until `site.isUp`. */
async function failing({ server, client }) {
  const order = await client.order(IP);
  const [authorization] = order.authorizations;
  const { token, url } = (await client.call(authorization)).body.challenges[0];
  const site = { isUp: false, visits: 0 };
  server.answers.set(token, (_, response) => {
    site.visits++;
    response.writeHead(site.isUp ? 200 : 503).end(`${token}.${client.key.thumbprint}`);
  });
  return { order: order.url, authorization, challenge: url, site, first: await client.call(url, {}) };
}

test("a failed challenge is tried again, whatever the client looks at, or when it answers again", async () => {
  const both = await hurried(newCa());
  const { server, client } = both;
  for (const [resource, payload, seconds, status] of [
    ["challenge", "", 5, "valid"],
    ["authorization", "", 5, "valid"],
    ["order", "", 5, "ready"],
    ["challenge", {}, 1, "valid"],
  ]) {
    const failed = await failing(both);
    expect(failed.first).toMatchObject({
      body: { status: "processing", error: { detail: expect.stringMatching(/503/) } },
      headers: { "retry-after": expect.stringMatching(/^[1-5]$/) },
    });
    failed.site.isUp = true;
    server.pass(seconds * SECOND);
    const { body } = await client.call(failed[resource], payload);
    expect([body.status, body.error, failed.site.visits], resource).toEqual([status, undefined, 2]);
  }
});

test("retries are shared between servers, and end", async () => {
  const both = await hurried(newCa());
  const { folder, server, client } = both;
  const other = await hurried(folder, { challengeHttpPort: server.challengePort });
  const { order, authorization, challenge, site } = await failing(both);
  // As if the latest attempt had been made so many seconds ago. The clocks stay, so the load on this machine does not count.
  const lastTried = (seconds, until) =>
    server.state.change(
      "UPDATE certwright_outcomes SET at = ?, retry_until = ?",
      new Date(Date.now() - seconds * 1000).toISOString(),
      until,
    );
  let turn = 0;
  client.route = (url) => url.replace(/:\d+/, `:${[server, other.server][turn++ % 2].port}`);
  await lastTried(-600, "9999");
  for (const payload of ["", {}, {}, ""]) await client.call(challenge, payload);
  expect([site.visits, (await client.call(order)).body.status]).toEqual([1, "pending"]);

  const requests = [];
  while (requests.length < 6) requests.push(await client.signed(authorization));
  await lastTried(5, "9999");
  await Promise.all(requests.map((request) => client.deliver(authorization, request)));
  expect(site.visits).toBe(2);

  await lastTried(5, new Date().toISOString());
  expect((await client.call(order)).body).toMatchObject({ status: "invalid", error: { status: 403 } });
  site.isUp = true;
  await lastTried(5, "9999");
  expect([(await client.call(challenge, {})).body.status, site.visits]).toEqual(["invalid", 3]);
});

test("an authorization that is deactivated is not tried again", async () => {
  const both = await hurried(newCa());
  const { authorization, challenge, site } = await failing(both);
  expect((await both.client.call(authorization, { status: "deactivated" })).body.status).toBe("deactivated");
  both.server.pass(5 * SECOND);
  expect([(await both.client.call(challenge, {})).body.status, site.visits]).toEqual(["invalid", 1]);
});

test("a challenge's error tells a missing name from a resolver that is silent or fails", async () => {
  const codes = { missing: 3, empty: 0, broken: 2 };
  const resolver = dgram.createSocket("udp4").on("message", (query, { port, address }) => {
    const code = Object.entries(codes).find(([label]) => query.includes(label))?.[1];
    if (code === undefined) return;
    query.writeUInt16BE(0x8180 | code, 2);
    resolver.send(query, port, address);
  });
  await once(resolver.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => resolver.close());
  const { server } = await hurried(newCa(), { resolver: `127.0.0.1:${resolver.address().port}` });
  const cases = [
    ["missing", "http-01", /^missing.a.test has no address: the name was not found$/],
    ["empty", "dns-01", /^_acme-challenge.empty.a.test has no TXT record$/],
    ["broken", "http-01", /resolver reported a failure/],
    ["silent", "http-01", /resolver did not answer when asked for the address of silent/],
    ["silent", "dns-01", /resolver did not answer when asked for the TXT record/],
  ];
  await Promise.all(
    cases.map(async ([label, kind, detail]) => {
      const client = await server.newAccount();
      const { challenges } = (await client.call((await client.order([`${label}.a.test`])).authorizations[0])).body;
      const { error } = (await client.call(challenges.find(({ type }) => type === kind).url, {})).body;
      expect(error).toMatchObject({ type: "urn:ietf:params:acme:error:dns", detail: expect.stringMatching(detail) });
    }),
  );
});
