// The public URL, trusted proxies, and the HTTP port's limit.
import { EventEmitter, once } from "node:events";
import net from "node:net";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { requestsIn } from "../../src/server/ocsp-path.js";
import { announcePeer, clientOf, networksOf } from "../../src/server/proxies.js";
import { readProxyHeader } from "../../src/server/proxy-protocol.js";
import { parsePublicUrl, withoutPrefix } from "../../src/server/public-url.js";
import { RateLimit } from "../../src/server/rate-limit.js";
import { send } from "../support/acme-client.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { apiOf, newCas, newToken, requestFor, serve } from "./fixture.js";

const newCa = newCas();
const IP = ["127.0.0.1"];

test.each([
  ["192.0.2.1", "198.51.100.1", "192.0.2.1"],
  ["::ffff:192.0.2.1", "198.51.100.1", "192.0.2.1"],
  ["10.0.0.1", undefined, "10.0.0.1"],
  ["::ffff:10.0.0.1", "198.51.100.1", "198.51.100.1"],
  ["10.0.0.1", "203.0.113.9, 198.51.100.1,10.2.2.2", "198.51.100.1"],
  ["10.0.0.1", "10.3.3.3, 10.2.2.2", "10.3.3.3"],
  ["10.0.0.1", "198.51.100.1:4711, ::FFFF:a00:2", "198.51.100.1"],
  ["fd00::1", "[2001:DB8:0::01]:4711", "2001:db8::1"],
  ["fd00::1", "fe80::1%eth0", "fe80::1"],
  ["fd00::2", "198.51.100.1", "fd00::2"],
  ["10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"],
  ["10.0.0.1", "198.51.100.1,", "10.0.0.1"],
])("from %s with X-Forwarded-For %s, the client is %s", (remoteAddress, chain, client) => {
  const request = { socket: { remoteAddress }, headers: { "x-forwarded-for": chain } };
  expect(clientOf(request, { trustedProxies: networksOf(["10.0.0.0/8", "fd00::1"]) })).toBe(client);
});

test("a client that was passed through does not become the proxy by hanging up", () => {
  const socket = Object.assign(new EventEmitter(), { remoteAddress: "10.0.0.1" });
  const request = { socket, headers: { "x-forwarded-for": "198.51.100.1" } };
  const trust = { trustedProxies: networksOf(["10.0.0.1"]) };
  announcePeer(socket, "192.0.2.1");
  expect(clientOf(request, trust)).toBe("192.0.2.1");
  socket.emit("close");
  expect(clientOf(request, trust)).toBe("192.0.2.1");
});

const binary = (hex) => Buffer.from(`0d0a0d0a000d0a515549540a${hex}`, "hex");
test.each([
  [Buffer.from("PROXY TCP6 2001:db8::1 ::1 1 2\r\n"), "2001:db8::1"],
  [Buffer.from("PROXY UNKNOWN\r\n"), undefined],
  [binary("2111000fc00002017f00000100010002040000"), "192.0.2.1"],
  [binary(`21210024${"0".repeat(20)}ffffc0000201${"0".repeat(40)}`), "192.0.2.1"],
  [binary("20000000"), undefined],
])("PROXY header %# is read only once it is whole", (header, client) => {
  expect(readProxyHeader(Buffer.concat([header, Buffer.from("GET /\r\n")]))).toEqual({ length: header.length, client });
  for (let end = 1; end < header.length; end++) expect(readProxyHeader(header.subarray(0, end))).toBe("incomplete");
});

test("a bad PROXY header is refused, and a request is not taken for one", () => {
  for (const bad of ["PROXY TCP4 x y 1 2\r\n", `PROXY ${"x".repeat(200)}`, binary("31110000"), binary("21110001ff")])
    expect(readProxyHeader(Buffer.from(bad))).toBe("malformed");
  expect(readProxyHeader(Buffer.from("PO"))).toEqual({ length: 0 });
});

test.each([
  ["/pki", "/pki/acme/directory", "/acme/directory"],
  ["/pki", "/pki/", "/"],
  ["/ca", "/ca.pem", "/ca.pem"],
  ["/acme", "/acme/directory", "/acme/directory"],
  ["/acme", "/acme/acme/directory", "/acme/directory"],
  ["/acme", "/acme/app.js", "/app.js"],
  ["/api", "/api/v1/openapi.json", "/api/v1/openapi.json"],
  ["/crl", "/crl/delta", "/crl/delta"],
  ["/crl", "/crl/crl-2", "/crl-2"],
])("under %s, %s is the route %s", (prefix, path, route) => {
  expect(withoutPrefix(path, parsePublicUrl(`https://a.test${prefix}/`))).toBe(route);
});

test("a limit remembers a busy client among many others", () => {
  const limit = new RateLimit(1);
  limit.take("busy", 1, 0);
  for (let count = 0; count < 60_000; count++) limit.take(`${count}`, 1, 0);
  expect(limit.take("busy", 1, 0)).toBe(60);
});

test("every URL is the public one, and every port answers with or without its prefix", async () => {
  const folder = newCa();
  const token = newToken(folder, "v", "viewer");
  const home = "https://ca.a.test/a/pki";
  const server = await serve(folder, "--allow 127.0.0.1 --est-port 0 --public-url HTTPS://CA.a.test:443/a/pki/");
  const { estPort, acme } = server.logs().find(({ msg }) => msg === "listening");
  expect(acme).toBe(`${home}/acme/directory`);
  const get = (url) => send(url, { ca: server.ca, agent: false, servername: "ca.a.test" });
  for (const prefix of ["", "/a/pki"]) {
    const client = server.newClient();
    client.route = (url) => url.replace(home, server.secure + prefix);
    expect((await client.register()).headers).toMatchObject({
      location: expect.stringContaining(`${home}/acme/account/`),
      link: expect.stringContaining(`<${home}/acme/directory>`),
    });
    await client.obtain(IP, await requestFor(IP));
    const direct = `${server.secure}${prefix}/acme/new-order`;
    expect((await client.post(direct, {})).body.type).toMatch(/unauthorized/);
    for (const url of [
      `${server.secure}${prefix}/app.js`,
      `${server.plain}${prefix}/crl`,
      `https://localhost:${estPort}${prefix}/.well-known/est/cacerts`,
    ])
      expect((await get(url)).status, url).toBe(200);
  }
  expect((await get(`${server.secure}/a/pki`)).headers.location).toBe("/a/pki/");
  const signIn = (origin) => apiOf(server)("POST /session", { token }, { origin });
  expect((await signIn(server.secure)).status).toBe(403);
  expect((await signIn("https://ca.a.test")).headers["set-cookie"][0]).toMatch(/^__Secure-\S+; Path=\/a\/pki\/;/);
  expect((await apiOf(server, token)("GET /openapi.json")).body.servers).toEqual([{ url: "/a/pki/api/v1" }]);
});

test("a request is good only for the URL that it was signed for", async () => {
  const server = await serve(newCa(), "--allow 127.0.0.1");
  const client = await server.newAccount();
  const { kid } = client;
  for (const url of [
    kid.replace(/:\d+/, `:${server.httpPort}`),
    kid.replace(/:\d+/, ""),
    kid.replace("localhost", "a.test"),
    kid.replace("//", "//user@"),
    kid.replace("https", "http"),
    `${kid}#part`,
  ])
    expect((await client.post(kid, "", { url })).body.type, url).toMatch(/unauthorized/);
  expect((await client.post(kid, "", { url: kid.replace("localhost", "LOCALHOST") })).status).toBe(200);
});

test("limits go by the client that a trusted proxy names, and nobody else's word counts", async () => {
  const flags = "--allow 127.0.0.1 --trusted-proxy 127.0.0.8/30 --rate-limit 1 --http-rate-limit 1 --est-port 0";
  const server = await serve(newCa(), flags);
  const { estPort } = server.logs().find(({ msg }) => msg === "listening");
  async function statuses(url, localAddress, clients) {
    const seen = [];
    for (const client of clients) {
      const headers = { "x-forwarded-for": client, "x-forwarded-proto": "https" };
      seen.push((await send(url, { ca: server.ca, agent: false, family: 4, localAddress, headers })).status);
    }
    return seen;
  }
  const CLIENTS = ["192.0.2.1", "192.0.2.2", "192.0.2.1"];
  for (const url of [server.directory, `${server.plain}/ca.pem`]) {
    expect(await statuses(url, "127.0.0.9", CLIENTS)).toEqual([200, 200, 429]);
    expect(await statuses(url, "127.0.0.2", CLIENTS)).toEqual([200, 429, 429]);
  }
  expect(await statuses(`https://localhost:${estPort}/.well-known/est/cacerts`, "127.0.0.9", CLIENTS)).toEqual([
    200, 429, 429,
  ]);
  expect(await statuses(`${server.plain}/healthz`, "127.0.0.2", CLIENTS)).toEqual([200, 200, 200]);
  const refused = await server.fetch("/ocsp/AA", { localAddress: "127.0.0.2" });
  expect([refused.bytes.toString("hex"), refused.headers["retry-after"] > 0]).toEqual(["30030a0103", true]);

  // Plain HTTP on the TLS port, and the PROXY protocol.
  const plainly = `http://127.0.0.1:${server.port}/`;
  expect(await statuses(plainly, "127.0.0.9", ["192.0.2.3"])).toEqual([200]);
  await expect(statuses(plainly, "127.0.0.2", ["192.0.2.3"])).rejects.toThrow();
  async function announcing(localAddress, client, port = server.httpPort) {
    const socket = net.connect({ host: "127.0.0.1", port, localAddress });
    socket.write(`PROXY TCP4 ${client} 127.0.0.1 1 2\r\nGET /ca.pem HTTP/1.0\r\n\r\n`);
    return (await text(socket).catch(() => "")).split(" ")[1];
  }
  expect(await announcing("127.0.0.9", "192.0.2.1")).toBe("429");
  expect(await announcing("127.0.0.9", "192.0.2.4")).toBe("200");
  expect(await announcing("127.0.0.2", "192.0.2.5")).toBe("400");
  expect(await announcing("127.0.0.9", "192.0.2.6", server.port)).toBeUndefined();

  const silent = net.connect({ host: "127.0.0.1", port: server.port, localAddress: "127.0.0.9" }).on("error", () => {});
  await once(silent, "connect");
  server.child.kill();
  expect((await server.finished).status).toBe(0);
});

describeWith(OPENSSL, "OCSP by GET with merged slashes", () => {
  test("finds the serial that was meant", async () => {
    const folder = newCa();
    const serials = ["7FFFFF00FFFF01", "7FFF00FFFFFFFFFF00FFFF", "01FFFFFFFFFFFFFFFFFF"];
    folder.tool("req -newkey ed25519 -noenc -keyout k -subj /CN=a.test -addext subjectAltName=DNS:a.test -out a.csr");
    const server = await serve(folder);
    for (const serial of serials) {
      folder.tool(`x509 -req -in a.csr -CA pki/ca.pem -CAkey pki/private/ca.key -set_serial 0x${serial} -out a.pem`);
      folder.tool("ca -config pki/openssl.cnf -revoke a.pem");
      const ocsp = "ocsp -CAfile pki/root.pem -issuer pki/ca.pem -cert a.pem -no_nonce";
      folder.openssl(`${ocsp} -reqout request.der`);
      const path = folder.bytes("request.der").toString("base64");
      expect(path).toContain("//");
      folder.write("answer.der", (await server.fetch(`/ocsp/${path.replace(/\/+/g, "/")}`)).bytes);
      expect(folder.openssl(`${ocsp} -respin answer.der`).stdout).toContain("a.pem: revoked");
    }
  });

  test("tries a bounded number of readings", () => {
    expect(requestsIn(`MHgw${"A/".repeat(70)}`)).toHaveLength(128);
  });
});
