// The protocol's corners and refusals, through a client of our own.
import { createHmac, generateKeyPairSync, hash } from "node:crypto";
import { once } from "node:events";
import tls from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { AllowList } from "../../src/ca/profiles/allow-list.js";
import { createRequest, generateKey, parseCertificate, parseCrl } from "../../src/index.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { traitsOf } from "../../src/pki/validation/traits.js";
import { isRefusedAddress } from "../../src/server/acme/targets.js";
import { accountKeyOf, encoded, jws, newAccountKey } from "../support/acme-client.js";
import { describeWith } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { expectProblem, hurried } from "./acme-fixture.js";
import { listed, newCas, requestFor, serve, serveWithClock, TEST_DNS, testDns } from "./fixture.js";

const newCa = newCas();
const IP = ["127.0.0.1"];
const ALLOW = "--allow 127.0.0.0/24";

async function started(args = "") {
  const folder = newCa();
  const server = await serve(folder, `${ALLOW} ${args}`);
  return { folder, server, client: await server.newAccount() };
}

describe("rules that need no connection", () => {
  test.each([
    "169.254.169.254",
    "169.254.0.1",
    "::ffff:169.254.169.254",
    "::ffff:a9fe:a9fe",
    "64:ff9b::a9fe:a9fe",
    "fe80::1",
    "FEBF::1",
    "fe80::1%eth0",
    "fd00:ec2::254",
    "0.0.0.0",
    "::",
    "224.0.0.1",
    "255.255.255.255",
    "ff02::1",
    "2852039166",
  ])("validation never contacts %s", (address) => expect(isRefusedAddress(address)).toBe(true));
  test.each(["127.0.0.1", "::1", "10.0.0.1", "169.253.255.255", "169.255.0.0", "2001:db8::1", "fd00::1"])(
    "validation may contact %s",
    (address) => expect(isRefusedAddress(address)).toBe(false),
  );

  test("--allow goes by whole labels and networks", () => {
    const list = new AllowList(["*.A.test", "b.test", "10.1.0.0/16", "*.bücher.test"]);
    const allowed = (type, values) => values.filter((value) => list.allows({ type, value }));
    expect(
      allowed("dns", [
        "a.test",
        "x.a.test",
        "y.x.a.test",
        "*.a.test",
        "xa.test",
        "b.test",
        "x.b.test",
        "*.b.test",
        "x.xn--bcher-kva.test",
      ]),
    ).toEqual(["x.a.test", "y.x.a.test", "*.a.test", "b.test", "x.xn--bcher-kva.test"]);
    expect(allowed("ip", ["10.1.2.3", "10.2.0.0", "::1"])).toEqual(["10.1.2.3"]);
    for (const pattern of ["", "a*.test", "10.0.0.0/33", "a b"])
      expect(() => new AllowList([pattern])).toThrow(/is not a host/);
  });
});

test("ACME is off until --allow is given", async () => {
  const server = await serve(newCa());
  const response = await server.newClient().get(server.directory);
  expectProblem(response, "malformed", 404);
  expect(response.body.detail).toMatch(/--allow/);
});

test("an order for an address gives a server certificate with nothing else from the request", async () => {
  const { folder, client } = await started("--days 7");
  folder.tool(
    "req -newkey ed25519 -noenc -keyout k -subj /O=Bank/CN=127.0.0.1 -addext basicConstraints=CA:TRUE -outform DER -out r.der",
  );
  const certificate = parseCertificate(await client.obtain(IP, folder.bytes("r.der")));
  expect(certificate).toMatchObject({ subject: "/CN=127.0.0.1", names: IP, isCa: false, purposes: ["serverAuth"] });
  expect(certificate.notAfter - certificate.notBefore).toBe(7 * 86_400_000 - 1000);
  expect((await client.call(`${client.kid}/orders`)).body.orders).toHaveLength(1);
  expect(JSON.parse(folder.tool("audit --json").stdout).at(-1)).toMatchObject({
    actor: `acme:${client.kid.split("/").at(-1)}`,
    object: certificate.serial,
  });
});

test("a nonce works once, even for requests at the same moment", async () => {
  const { client } = await started();
  const request = await client.signed(client.kid);
  const responses = await Promise.all(Array.from({ length: 8 }, () => client.deliver(client.kid, request)));
  expect(responses.filter(({ status }) => status === 200)).toHaveLength(1);
  const used = JSON.parse(Buffer.from(request.protected, "base64url")).nonce;
  for (const nonce of [used, `${used}=`, `B${used.slice(1)}`, "", undefined])
    expectProblem(await client.post(client.kid, "", { nonce }), "badNonce", 400);
});

test("a request has to be well formed, signed by its account, and meant for its URL", async () => {
  const { server, client } = await started();
  const { kid, directory } = client;
  const [stranger, order] = [await server.newAccount(), await client.order(IP)];
  expectProblem(await client.deliver(kid, await client.signed(kid), "application/json"), "malformed", 415);
  expectProblem(await client.deliver(kid, "x".repeat(70_000)), "malformed", 413);
  for (const body of ["{", "null", { ...(await client.signed(kid)), header: {} }])
    expectProblem(await client.deliver(kid, body), "malformed", 400);
  expectProblem(await client.get(order.url), "malformed", 405);
  for (const alg of ["none", "HS256"]) expectProblem(await client.post(kid, "", { alg }), "badSignatureAlgorithm", 400);
  expectProblem(await client.post(kid, "", { jwk: client.key.jwk }), "malformed");
  for (const url of [directory.newOrder, kid.replace("localhost", "other.test")])
    expectProblem(await client.post(kid, "", { url }), "unauthorized");
  expectProblem(await client.post(kid, "", { kid: `${kid}x` }), "accountDoesNotExist");
  expectProblem(await stranger.post(kid, "", { kid }), "unauthorized");
  for (const url of [kid, `${kid}/orders`, order.url, order.finalize, order.authorizations[0]])
    expectProblem(await stranger.post(url), "unauthorized", 403);
  expectProblem(await client.post(`${server.secure}/acme/order/%00`), "malformed", 404);
});

test("accounts are found, updated, moved to a new key and deactivated", async () => {
  const { server, client } = await started();
  const { kid, directory } = client;
  const other = server.newClient();
  expectProblem(await other.register({ onlyReturnExisting: true }), "accountDoesNotExist");
  expectProblem(await other.register({ contact: ["tel:1"] }), "unsupportedContact");
  expectProblem(await other.register({ contact: ["mailto:a@a.test,b@a.test"] }), "invalidContact");
  await other.register();
  expect((await client.call(kid, { contact: ["mailto:a@a.test"] })).body.contact).toEqual(["mailto:a@a.test"]);

  const change = (key, more) =>
    client.post(
      directory.keyChange,
      jws(key, { url: directory.keyChange, jwk: key.jwk }, { account: kid, oldKey: client.key.jwk, ...more }),
    );
  const next = newAccountKey();
  expect(await change(other.key)).toMatchObject({ status: 409, headers: { location: other.kid } });
  for (const more of [{ account: other.kid }, { oldKey: next.jwk }])
    expectProblem(await change(next, more), "malformed");
  expectProblem(await change({ ...next, privateKey: other.key.privateKey }), "unauthorized");
  expect((await change(next)).status).toBe(200);
  expectProblem(await client.post(kid), "unauthorized");
  Object.assign(client, { key: next, kid: undefined });
  expect(await client.register()).toMatchObject({ status: 200, headers: { location: kid } });

  await client.call(kid, { status: "deactivated" });
  expectProblem(await client.post(kid, { status: "valid" }), "unauthorized", 401);
  const short = generateKeyPairSync("rsa", { modulusLength: 1024 }).publicKey.export({ format: "jwk" });
  expectProblem(await client.post(directory.newAccount, {}, { kid: undefined, jwk: short }), "badPublicKey");
});

test("a binding key admits one account, and only with its secret", async () => {
  const folder = newCa();
  folder.append("pki/openssl.cnf", "[ serve ]\nrequire_eab = yes\nallow = a.test, 127.0.0.1\n");
  const server = await serve(folder);
  const { kid, hmacKey } = JSON.parse(folder.tool("eab create --json").stdout);
  const register = (secret, client = server.newClient(), jwk = client.key.jwk) => {
    const parts = {
      protected: encoded({ alg: "HS256", kid, url: `${server.secure}/acme/new-account` }),
      payload: encoded(jwk),
    };
    const signature = createHmac("sha256", Buffer.from(secret, "base64url"))
      .update(`${parts.protected}.${parts.payload}`)
      .digest("base64url");
    return client.register({ externalAccountBinding: { ...parts, signature } });
  };
  expectProblem(await server.newClient().register(), "externalAccountRequired");
  expectProblem(await register("A".repeat(43)), "unauthorized");
  expectProblem(await register(hmacKey, undefined, newAccountKey().jwk), "malformed");
  expect((await register(hmacKey)).status).toBe(201);
  expectProblem(await register(hmacKey), "unauthorized");
});

test("orders are held to --allow, and requests to their order", async () => {
  const { folder, client } = await started("--allow *.a.test");
  const order = (type, value) => client.post(client.directory.newOrder, { identifiers: [{ type, value }] });
  const refused = [
    "dns b.test",
    "dns a.test",
    "ip 127.0.1.1",
    "dns 127.0.0.1",
    "dns x..a.test",
    "dns *.*.a.test",
    "dns x\0.a.test",
    "ip 127.1",
    "ip ::ffff:127.0.0.1",
  ];
  for (const identifier of refused) expectProblem(await order(...identifier.split(" ")), "rejectedIdentifier");
  expectProblem(await order("email", "a@a.test"), "unsupportedIdentifier");

  const good = await requestFor(IP);
  expectProblem(await client.post((await client.order(IP)).finalize, { csr: encoded(good) }), "orderNotReady", 403);
  const { finalize } = await client.readyOrder(IP);
  folder.tool("req -newkey rsa:1024 -noenc -keyout k -subj /CN=127.0.0.1 -outform DER -out weak.der");
  folder.tool(
    "req -newkey ec -pkeyopt group:P-256 -pkeyopt ec_param_enc:explicit -noenc -keyout k -subj /CN=127.0.0.1 -outform DER -out explicit.der",
  );
  const bad = [
    folder.bytes("explicit.der"),
    await requestFor([...IP, "x.a.test"]),
    await requestFor(["127.0.0.2"]),
    await requestFor(IP, { subject: "/CN=x.a.test" }),
    await requestFor(IP, { key: client.key.privateKey }),
    Buffer.concat([good.subarray(0, -1), Buffer.from([good.at(-1) ^ 1])]),
    folder.bytes("weak.der"),
    Buffer.from("rubbish"),
  ];
  for (const request of bad) expectProblem(await client.post(finalize, { csr: encoded(request) }), "badCSR", 400);

  const requests = [];
  while (requests.length < 6) requests.push(await client.signed(finalize, { csr: encoded(good) }));
  const responses = await Promise.all(requests.map((request) => client.deliver(finalize, request)));
  expect(responses.map(({ status }) => status).sort()).toEqual([200, 403, 403, 403, 403, 403]);
  expect(listed(folder, "127.0.0.1")).toHaveLength(1);
});

test("a deactivated authorization ends its order", async () => {
  const { client } = await started();
  const { url, authorizations } = await client.readyOrder(IP);
  await client.call(authorizations[0], { status: "deactivated" });
  expect((await client.call(url)).body.status).toBe("invalid");
});

test("http-01 follows a redirect, within bounds on their number and ports, on size and on time", async () => {
  const { client, server } = await hurried(newCa());
  const redirect = (location) => (_, response) => response.writeHead(302, { location }).end();
  server.answers.set("loop", redirect("/loop"));
  const outcome = async (respond) => {
    const own = await server.newAccount();
    const order = await own.order(IP);
    const { error } = await own.meet(order.authorizations[0], respond);
    expect((await own.call(order.url)).body.status).toBe(error ? "invalid" : "ready");
    return error?.detail ?? "valid";
  };
  const outcomes = await Promise.all(
    [
      (text) => server.answers.set("moved", `${text}\r\n`) && redirect("/moved"),
      () => "an internal secret",
      () => undefined,
      (text) => text + " ".repeat(2000),
      () => redirect("/loop"),
      () => redirect(`${server.plain}/healthz`),
      () => (_, response) => response.write("slow"),
    ].map(outcome),
  );
  const expected = [
    /^valid$/,
    /did not answer with the key authorization$/,
    /status 404/,
    /did not answer with/,
    /more than 10 redirects/,
    /may lead only to/,
    /within 10 seconds/,
  ];
  expect(outcomes).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));

  // The first outcome stands.
  const [authorization] = (await client.order(IP)).authorizations;
  await client.meet(authorization, () => "wrong");
  expect((await client.meet(authorization)).status).toBe("invalid");
});

test("tls-alpn-01 for an address wants the protocol, the name alone and the critical proof", async () => {
  const port = await freePort();
  const { folder, client } = await hurried(newCa(), { challengeTlsPort: port });
  const outcome = async ({
    names = "IP:127.0.0.1",
    critical = "critical,",
    ALPNProtocols = ["acme-tls/1"],
    suffix = "",
  }) => {
    const { challenges } = (await client.call((await client.order(IP)).authorizations[0])).body;
    const { token, url } = challenges.find(({ type }) => type === "tls-alpn-01");
    const proof = `1.3.6.1.5.5.7.1.31=${critical}DER:0420${hash("sha256", `${token}.${client.key.thumbprint}${suffix}`)}`;
    const pem = folder.tool(
      `req -x509 -newkey ed25519 -noenc -keyout - -subj /CN=x -addext subjectAltName=${names} -addext ${proof}`,
    ).stdout;
    const host = tls.createServer({ key: pem, cert: pem, ALPNProtocols }, (socket) => socket.on("error", () => {}));
    onTestFinished(() => host.close());
    await once(host.listen(port, "127.0.0.1"), "listening");
    const { status } = await client.settled(url, (await client.call(url, {})).body);
    host.close();
    return status;
  };
  expect(await outcome({})).toBe("valid");
  for (const fault of [
    { names: "IP:127.0.0.1,DNS:a.test" },
    { names: "DNS:127.0.0.1" },
    { critical: "" },
    { ALPNProtocols: null },
    { suffix: "x" },
  ]) {
    expect(await outcome(fault), JSON.stringify(fault)).toBe("invalid");
  }
});

describeWith(TEST_DNS, "dns-01", () => {
  const dns = testDns();

  test("a wildcard has no other challenge, and needs the right record", async () => {
    const { client } = await started(`--allow *.a.test --resolver ${dns.address}`);
    const outcome = async (value) => {
      const [url] = (await client.order(["*.a.test"])).authorizations;
      const { identifier, wildcard, challenges } = (await client.call(url)).body;
      expect([identifier.value, wildcard, challenges.map(({ type }) => type)]).toEqual(["a.test", true, ["dns-01"]]);
      const [{ token, url: challenge }] = challenges;
      expectProblem(await client.post(challenge.replace("dns-01", "http-01"), {}), "malformed", 404);
      if (value)
        await dns.setText(
          "_acme-challenge.a.test.",
          value(hash("sha256", `${token}.${client.key.thumbprint}`, "base64url")),
        );
      const { status, error } = (await client.call(challenge, {})).body;
      return error?.type.split(":").at(-1) ?? status;
    };
    expect([await outcome(), await outcome((right) => `${right}x`), await outcome((right) => right)]).toEqual([
      "dns",
      "incorrectResponse",
      "valid",
    ]);
  });
});

test("revocation is for the account, the key, or whoever controls the names", async () => {
  const { folder, server, client } = await started();
  const key = await generateKey();
  const obtain = async () =>
    parseCertificate(await client.obtain(IP, (await createRequest({ key, names: IP })).der)).der;
  const revoke = (by, der, reason) => by.post(client.directory.revokeCert, { certificate: encoded(der), reason });
  const [first, second, third] = [await obtain(), await obtain(), await obtain()];
  const [stranger, holder] = [await server.newAccount(), server.newClient()];
  for (const by of [stranger, holder]) expectProblem(await revoke(by, first), "unauthorized", 403);
  for (const reason of [2, 6, 8, 99]) expectProblem(await revoke(client, first, reason), "badRevocationReason");
  expectProblem(
    await revoke(client, Buffer.concat([first.subarray(0, -1), Buffer.from([first.at(-1) ^ 1])])),
    "malformed",
    404,
  );
  expect((await revoke(client, first)).status).toBe(200);
  expectProblem(await revoke(client, first), "alreadyRevoked");
  await stranger.readyOrder(IP);
  expect((await revoke(stranger, second, 5)).status).toBe(200);
  holder.key = accountKeyOf(key);
  expect((await revoke(holder, third, 1)).status).toBe(200);
  expect(listed(folder, "127.0.0.1").map(({ reason }) => reason)).toEqual([
    null,
    "cessationOfOperation",
    "keyCompromise",
  ]);
});

test("renewal information gives a window, a past one after revocation, and a certificate is replaced once", async () => {
  const { folder, server, client } = await started();
  const pem = await client.obtain(IP, await requestFor(IP));
  const { serial, notBefore, notAfter } = parseCertificate(pem);
  const keyId = traitsOf(decodeCertificate(folder.bytes("pki/ca.pem"))).subjectKeyId;
  const id = `${encoded(keyId)}.${encoded(Buffer.from(serial.replace(/^[89A-F]/, "00$&"), "hex"))}`;
  const window = async () =>
    Object.values((await client.get(`${client.directory.renewalInfo}/${id}`)).body.suggestedWindow).map(Date.parse);
  const [start, end] = await window();
  expect([(start - notBefore) / (notAfter - notBefore), end > start && end < notAfter]).toEqual([
    expect.closeTo(2 / 3),
    true,
  ]);
  expectProblem(await client.get(`${client.directory.renewalInfo}/${encoded(keyId)}.AQ`), "malformed", 404);
  expectProblem(await client.get(`${client.directory.renewalInfo}/nonsense`), "malformed", 400);
  folder.tool(`revoke ${serial}`);
  expect((await window())[1]).toBeLessThan(Date.now());

  const replace = (by) =>
    by.post(client.directory.newOrder, { identifiers: [{ type: "ip", value: IP[0] }], replaces: id });
  expectProblem(await replace(await server.newAccount()), "unauthorized");
  const rival = await client.readyOrder(IP, { replaces: id });
  await client.obtain(IP, await requestFor(IP), { replaces: id });
  expectProblem(await client.post(rival.finalize, { csr: encoded(await requestFor(IP)) }), "alreadyReplaced");
  expectProblem(await replace(client), "alreadyReplaced", 409);
});

test("requests from one address are limited", async () => {
  const server = await serve(newCa(), `${ALLOW} --rate-limit 3`);
  const client = server.newClient();
  const responses = await Promise.all([1, 2, 3, 4].map(() => client.get(server.directory)));
  expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 200, 429]);
  const refused = responses.find(({ status }) => status === 429);
  expectProblem(refused, "rateLimited");
  expect(Number(refused.headers["retry-after"])).toBeGreaterThan(0);
});

test("old orders expire and are swept with old nonces, and finished ones stay", async () => {
  const server = await serveWithClock(newCa());
  const client = await server.newAccount();
  await client.obtain(IP, await requestFor(IP));
  const unfinished = await client.readyOrder(IP);
  const counts = () =>
    Promise.all(
      ["orders", "outcomes", "used_nonces"].map(
        async (table) => (await server.state.select(`SELECT * FROM certwright_${table}`)).length,
      ),
    );
  await server.upkeep();
  expect(await counts()).toEqual([2, 2, 9]);
  server.pass(1.1);
  expectProblem(await client.post(unfinished.url), "badNonce");
  expectProblem(await client.post(unfinished.finalize, { csr: encoded(await requestFor(IP)) }), "orderNotReady");
  server.pass(1);
  await server.upkeep();
  expect(await counts()).toEqual([1, 1, 0]);
});

test("keyCompromise reaches only what the caller may revoke, and the key is not certified again", async () => {
  const { folder, server, client } = await started();
  const key = await generateKey();
  const request = async (names) => Buffer.from((await createRequest({ key, names })).der);
  folder.write("wider.der", await request(["a.test", ...IP]));
  folder.tool("issue --csr wider.der");
  folder.tool("issue 127.0.0.1 --profile client");
  const [first] = [await client.obtain(IP, await request(IP)), await client.obtain(IP, await request(IP))];
  const stranger = await server.newAccount();
  await stranger.readyOrder(IP);
  const revoke = (pem) =>
    stranger.post(client.directory.revokeCert, { certificate: encoded(parseCertificate(pem).der), reason: 1 });
  expect([(await revoke(first)).status, (await revoke(folder.read("127.0.0.1.pem"))).status]).toEqual([200, 403]);
  expect(listed(folder, "127.0.0.1").map(({ status }) => status)).toEqual(["valid", "valid", "revoked", "revoked"]);
  const { body } = await client.post((await client.readyOrder(IP)).finalize, { csr: encoded(await request(IP)) });
  expect(body).toMatchObject({ type: expect.stringMatching(/badCSR/), detail: expect.stringMatching(/compromised/) });
  server.child.kill();
  await server.finished;
  expect(parseCrl(folder.bytes("pki/crl.pem")).revoked).toHaveLength(2);
});

test("many requests for one challenge make one connection, and it is processing meanwhile", async () => {
  const { server, client } = await started();
  const { token, url } = (await client.call((await client.order(IP)).authorizations[0])).body.challenges[0];
  const held = [];
  server.answers.set(token, (_, response) => held.push(response));
  const requests = [];
  while (requests.length < 10) requests.push(await client.signed(url, {}));
  const answers = Promise.all(requests.map((request) => client.deliver(url, request)));
  await expect
    .poll(async () => held.length && (await client.call(url)).body.status, { timeout: 9000 })
    .toBe("processing");
  held[0].end(`${token}.${client.key.thumbprint}`);
  expect([new Set((await answers).map(({ body }) => body.status)), held.length]).toEqual([new Set(["valid"]), 1]);
});

test("an account from before --require-eab orders no more", async () => {
  const { folder, server, client } = await started();
  server.child.kill();
  await server.finished;
  await serve(folder, `${ALLOW} --require-eab --port ${server.port}`);
  expectProblem(
    await client.post(client.directory.newOrder, { identifiers: [{ type: "ip", value: IP[0] }] }),
    "externalAccountRequired",
  );
});
