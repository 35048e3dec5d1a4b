// The plain port: OCSP, CRLs and the CA's certificate. And the server's life from start to stop.
import { rmSync } from "node:fs";
import net from "node:net";
import tls from "node:tls";
import { expect, test } from "vitest";
import { parseCertificate, parseCrl } from "../../src/index.js";
import { decodeCrl } from "../../src/pki/crl.js";
import { ExtensionId, extensionValue } from "../../src/pki/extension.js";
import { onEveryLedger } from "../promises/ledgers.js";
import { configure, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL, peer } from "../support/peers.js";
import { newCas, requestFor, serve, serveWithClock } from "./fixture.js";

const newCa = newCas();
const NO_PROXY = { env: { no_proxy: "*" } };

function askOpenssl(folder, server, args) {
  const { stdout, stderr } = folder.run("openssl", `ocsp -url ${server.plain}/ocsp ${args}`, NO_PROXY);
  return stderr + stdout;
}

onEveryLedger((newOldCa) => {
  describeWith(OPENSSL, "the server sees at once what commands do", () => {
    test("in OCSP, the CRL and its delta", async () => {
      const folder = await newOldCa();
      configure(folder, "root", "crl_extensions = crl_ext");
      configure(folder, "crl_ext", "authorityKeyIdentifier = keyid");
      const server = await serve(folder);
      const ask = (args) => askOpenssl(folder, server, `-CAfile ca/ca.pem -issuer ca/ca.pem ${args}`);
      const crl = async (path) => {
        folder.write("fetched.crl", (await server.fetch(path)).bytes);
        folder.openssl("crl -inform DER -in fetched.crl -CAfile ca/ca.pem -noout");
        return parseCrl(folder.bytes("fetched.crl"));
      };
      expect(ask("-no_nonce -serial 0x0A")).toMatch(/^Response verify OK\n0x0A: unknown/);
      const base = await crl("/crl");
      expect((await crl("/crl/delta")).revoked).toEqual([]);
      expect(folder.openssl("crl -inform DER -in fetched.crl -noout -text").stdout).toMatch(
        /Delta CRL Indicator: critical\s+1\n/,
      );
      folder.tool(`${SIGN} -in a.csr -out a.pem`);
      const forms = ["-cert a.pem", "-no_nonce -cert a.pem", "-sha256 -cert a.pem"];
      for (const form of forms) expect(ask(form)).toMatch(/^Response verify OK\na.pem: good/);
      expect((await crl("/crl")).number).toBe(base.number);

      folder.tool("ca -revoke a.pem -crl_reason certificateHold");
      for (const form of forms) expect(ask(form)).toMatch(/a.pem: revoked.*Reason: certificateHold/s);
      for (const path of ["/crl", "/crl/delta"])
        expect((await crl(path)).revoked).toMatchObject([{ serial: "0A", reason: "certificateHold" }]);
      folder.tool("ca -release a.pem");
      expect(ask("-cert a.pem -serial 0x0B -serial -10")).toMatch(/a.pem: good.*0x0B: unknown.*-10: unknown/s);
      expect([(await crl("/crl")).revoked, (await crl("/crl/delta")).revoked]).toMatchObject([
        [],
        [{ reason: "removeFromCRL" }],
      ]);
    });
  });
});

describeWith(OPENSSL, "OCSP", () => {
  test("by GET, with cache headers only where the answer may be shared", async () => {
    const folder = newCa();
    folder.tool("issue a.test");
    const server = await serve(folder);
    const get = (args, spell = encodeURIComponent, headers = {}) => {
      folder.openssl(`ocsp -issuer pki/ca.pem ${args} -reqout request.der`);
      return server.fetch(`/ocsp/${spell(folder.bytes("request.der").toString("base64"))}`, { headers });
    };
    const { headers, bytes } = await get("-no_nonce -cert a.test.pem");
    folder.write("response.der", bytes);
    expect(
      folder.openssl("ocsp -no_nonce -respin response.der -CAfile pki/root.pem -issuer pki/ca.pem -cert a.test.pem")
        .stdout,
    ).toMatch(/: good/);
    expect(headers).toMatchObject({
      "content-type": "application/ocsp-response",
      "cache-control": expect.stringMatching(/^max-age=60, public/),
    });
    expect((await get("-no_nonce -cert a.test.pem", String, { "if-none-match": headers.etag })).status).toBe(304);
    for (const args of ["-cert a.test.pem", "-no_nonce -serial 1"])
      expect((await get(args)).headers["cache-control"]).toBe("no-store");
    folder.tool("revoke a.test");
    expect((await get("-no_nonce -cert a.test.pem", String, { "if-none-match": headers.etag })).status).toBe(200);
  });

  test("refuses another issuer, rubbish and a large body", async () => {
    const folder = newCa();
    const server = await serve(folder);
    expect(askOpenssl(folder, server, "-issuer pki/root.pem -cert pki/ca.pem")).toMatch(/unauthorized/);
    expect((await server.fetch("/ocsp", { method: "POST", body: "rubbish" })).bytes.toString("hex")).toBe("30030a0101");
    expect((await server.fetch("/ocsp/%zz")).bytes.toString("hex")).toBe("30030a0101");
    expect((await server.fetch("/ocsp", { method: "POST", body: "x".repeat(20_000) })).status).toBe(413);
  });

  test("with the ledger gone, it says to try later and never good", async () => {
    const folder = scratch();
    folder.tool("init --no-password --database text");
    folder.tool("issue a.test");
    const server = await serve(folder);
    const ask = () => askOpenssl(folder, server, "-no_nonce -CAfile pki/root.pem -issuer pki/ca.pem -cert a.test.pem");
    expect(ask()).toMatch(/: good/);
    rmSync(folder.file("pki/index.txt"));
    expect([ask(), (await server.fetch("/healthz")).status]).toEqual([expect.stringMatching(/trylater/), 503]);
  });
});

describeWith(peer("ocsptool", "gnutls-bin"), "GnuTLS verifies the answers", () => {
  test.each(["p256", "rsa2048", "ed25519"])("of a CA with %s", async (type) => {
    const folder = scratch();
    folder.tool(`init --no-password --key-type ${type}`);
    folder.tool("issue a.test");
    const server = await serve(folder);
    const ask = () =>
      folder.run("ocsptool", `--ask=${server.plain}/ocsp --nonce --load-issuer pki/ca.pem --load-cert a.test.pem`)
        .stdout;
    expect(ask()).toMatch(/Certificate Status: good.*Verifying OCSP Response: Success/s);
    folder.tool("revoke a.test");
    expect(ask()).toMatch(/Certificate Status: revoked.*Verifying OCSP Response: Success/s);
  });
});

test("the CA's certificate, health and metrics", async () => {
  const folder = newCa();
  const { fetch } = await serve(folder);
  expect((await fetch("/ca.pem")).body).toBe(folder.read("pki/ca.pem"));
  expect((await fetch("/ca.der")).bytes).toEqual(Buffer.from(parseCertificate(folder.bytes("pki/ca.pem")).der));
  expect((await fetch("/metrics")).body).toMatch(/^certwright_expiry_timestamp_seconds\{what="crl"\} \d{10}$/m);
  const statuses = [fetch("/healthz"), fetch("/pki/private/ca.key"), fetch("/crl", { method: "DELETE" })];
  expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual([200, 404, 405]);
});

test("the CRL, its file and the server's certificate are made anew well before they end", async () => {
  const folder = newCa();
  const server = await serveWithClock(folder);
  const shown = () =>
    new Promise((resolve) => {
      const socket = tls.connect({ host: "127.0.0.1", port: server.port, rejectUnauthorized: false }, () => {
        resolve(socket.getPeerCertificate().serialNumber);
        socket.destroy();
      });
    });
  const after = async (days) => {
    server.pass(days);
    await server.upkeep();
    const { number } = parseCrl(folder.bytes("pki/crl.pem"));
    expect(parseCrl((await server.fetch("/crl")).bytes).number).toBe(number);
    return { number, serial: await shown() };
  };
  const seen = [await after(0), await after(14), await after(2), await after(43), await after(2)];
  const changes = (key) => seen.slice(1).map((state, index) => state[key] !== seen[index][key]);
  expect(changes("number")).toEqual([false, true, true, false]);
  expect(changes("serial")).toEqual([false, false, false, true]);
});

test("SIGTERM lets a request finish, a restart keeps accounts and the CRL, and the log has no secret", async () => {
  const folder = scratch();
  folder.write("password", "s3cret-of-the-key\n");
  folder.tool("init --password-file password");
  const args = "--allow 127.0.0.1 --password-file password";
  const server = await serve(folder, args);
  const [client, crl] = [await server.newAccount(), await server.fetch("/crl")];
  const order = await client.order(["127.0.0.1"]);
  const stopMidway = (text) => (_, response) => {
    server.child.kill("SIGTERM");
    setTimeout(() => response.end(text), 300);
  };
  expect((await client.meet(order.authorizations[0], stopMidway)).status).toBe("valid");
  expect(await server.finished).toMatchObject({ status: 0, stderr: "" });
  expect(server.logs().at(-1).msg).toBe("stopped");
  expect(server.output.stdout).not.toMatch(/s3cret|PRIVATE/);

  const again = await serve(folder, `${args} --port ${server.port}`);
  expect((await again.fetch("/crl")).bytes).toEqual(crl.bytes);
  const csr = Buffer.from(await requestFor(["127.0.0.1"])).toString("base64url");
  expect((await client.call(order.finalize, { csr })).body.status).toBe("valid");
});

test("a wrong setting or a taken port is named", async () => {
  const folder = newCa();
  folder.refuses("serve --port 70000", /not a port/);
  folder.refuses("serve --allow a*b", /not a host/);
  const { httpPort } = await serve(folder);
  expect(folder.run(BIN, `serve --port 0 --http-port ${httpPort}`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/in use/),
  });
  folder.append("pki/openssl.cnf", "[ serve ]\nrequire_ebb = yes\n");
  expect(folder.run(BIN, "serve --port 0 --http-port 0").stderr).toMatch(
    /"require_ebb" is not a setting of serve\n +at .*openssl.cnf:\d+/,
  );
});

test("a delta's base is never later than a CRL that is still valid", async () => {
  const folder = newCa();
  folder.tool("issue a.test");
  const server = await serveWithClock(folder);
  const published = [];
  const bases = new Set();
  for (let day = 0; day < 100; day += 8, server.pass(8)) {
    published.push({ day, number: Number.parseInt(parseCrl((await server.fetch("/crl")).bytes).number, 16) });
    if (day === 0) folder.tool("revoke a.test");
    const { extensions } = decodeCrl((await server.fetch("/crl/delta")).bytes);
    const base = extensionValue(extensions, ExtensionId.deltaCrlIndicator, (reader) => reader.smallInteger());
    const firstSeen = (number) => published.find((each) => each.number === number).day;
    expect(published.filter(({ number }) => number < base && firstSeen(number) + 30 > day)).toEqual([]);
    bases.add(base);
  }
  expect(bases.size).toBeGreaterThan(1);
});

test("changed CRL settings count from the next start", async () => {
  const folder = newCa();
  await serve(folder);
  folder.append("pki/openssl.cnf", "[ issuer ]\ndefault_crl_days = 2\n");
  const { thisUpdate, nextUpdate } = parseCrl((await (await serve(folder)).fetch("/crl")).bytes);
  expect(nextUpdate - thisUpdate).toBe(2 * 86_400_000);
});

test("a burst of requests leaves few descriptors open", async () => {
  const server = await serve(newCa());
  const socket = net.connect(server.httpPort, "127.0.0.1");
  const request = (connection) => `GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: ${connection}\r\n\r\n`;
  socket.write(request("keep-alive").repeat(499) + request("close"));
  expect((await socket.toArray()).join("").match(/200 OK/g)).toHaveLength(500);
  expect(Number(/^process_open_fds (\d+)/m.exec((await server.fetch("/metrics")).body)[1])).toBeLessThan(150);
});
