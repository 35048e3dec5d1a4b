// Settings from variables, a certificate from elsewhere, and restarts.
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import tls from "node:tls";
import { expect, test } from "vitest";
import { fromEnvironment } from "../../src/cli/operations/serve-settings.js";
import { listed, newCas, serve, serveWithClock } from "./fixture.js";

const newCa = newCas();

async function presented({ port }) {
  const socket = tls.connect({ host: "127.0.0.1", port, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  const { serialNumber } = socket.getPeerCertificate();
  socket.destroy();
  return serialNumber;
}

test("a flag wins over a variable, and a variable over the configuration", async () => {
  const folder = newCa();
  folder.append("pki/openssl.cnf", "[ serve ]\nrequire_eab = yes\nallow = a.test\npublic_url = https://file.test\n");
  Object.assign(folder.env, {
    CERTWRIGHT_REQUIRE_EAB: "false",
    CERTWRIGHT_PUBLIC_URL: "https://variable.test",
    CERTWRIGHT_TRUSTED_PROXY: "10.0.0.0/8, fd00::/8",
    CERTWRIGHT_ALLOW: "",
    CERTWRIGHT_HTTP_PORT: "1",
  });
  const server = await serve(folder);
  const { body } = await server.newClient().get(server.directory);
  expect([body.newOrder, !!body.meta?.externalAccountRequired]).toEqual([
    "https://variable.test/acme/new-order",
    false,
  ]);
  expect(server.httpPort).not.toBe(1);
});

test("Kubernetes' own variables are passed over, and a slip or a bad value is named", () => {
  const warnings = [];
  const environment = {
    CERTWRIGHT_PORT: "tcp://10.0.0.1:8443",
    CERTWRIGHT_PORT_8443_TCP: "tcp://10.0.0.1:8443",
    CERTWRIGHT_SERVICE_HOST: "10.0.0.1",
    CERTWRIGHT_SERVICE_PORT: "8443",
    CERTWRIGHT_CONFIG: "pki",
    CERTWRIGHT_REQUIRE_EBA: "yes",
    CERTWRIGHT_DAYS: "12h\n",
  };
  expect(fromEnvironment(environment, (message) => warnings.push(message))).toEqual({ days: 0.5 });
  expect(warnings).toEqual([
    expect.stringMatching(/^CERTWRIGHT_PORT is ignored/),
    expect.stringMatching(/did you mean CERTWRIGHT_REQUIRE_EAB/),
  ]);
  for (const [key, value] of [
    ["CERTWRIGHT_PORT", "eighty"],
    ["CERTWRIGHT_REQUIRE_EAB", "perhaps"],
    ["CERTWRIGHT_TRUSTED_PROXY", "10.0.0.0/33"],
    ["CERTWRIGHT_TRUSTED_PROXY", "proxy.test"],
    ["CERTWRIGHT_PUBLIC_URL", "http://a.test"],
    ["CERTWRIGHT_PUBLIC_URL", "https://a:b@a.test"],
    ["CERTWRIGHT_PUBLIC_URL", "https://a.test/a;b"],
    ["CERTWRIGHT_PUBLIC_URL", "https://a.test/?a"],
  ])
    expect(() => fromEnvironment({ [key]: value }), value).toThrow(
      expect.objectContaining({ at: `the variable ${key}` }),
    );
});

test("a certificate from elsewhere is checked, and read again when it is replaced", async () => {
  const folder = newCa();
  const selfSigned = (name, more = "") =>
    folder.tool(
      `req -x509 -newkey ed25519 -noenc -subj /CN=a.test -keyout ${name}.key -out ${name}.pem ${more}`.trim(),
    );
  const serialOf = (name) => new X509Certificate(folder.read(`${name}.pem`)).serialNumber;
  selfSigned("a");
  selfSigned("b");
  selfSigned("client", "-addext extendedKeyUsage=clientAuth");
  selfSigned("old", "-not_before 20200101000000Z -not_after 20210101000000Z");
  for (const [flags, message] of [
    ["--tls-key a.key", /needs --tls-cert/],
    ["--tls-cert a.pem --tls-key b.key", /b.key is not that of the certificate in a.pem/],
    ["--tls-cert client.pem --tls-key client.key", /lacks serverAuth/],
    ["--tls-cert old.pem --tls-key old.key", /expired at 2021/],
  ])
    folder.refuses(`serve --port 0 --http-port 0 ${flags}`, message);

  const first = serialOf("a");
  const server = await serve(folder, "--tls-cert a.pem --tls-key a.key --name b.test");
  expect(await presented(server)).toBe(first);
  expect(server.output.stdout).toContain("is not for b.test");
  folder.write("a.pem", folder.read("b.pem"));
  await expect.poll(() => server.output.stdout, { timeout: 30_000 }).toContain("is not that of the certificate");
  expect(await presented(server)).toBe(first);
  folder.write("a.key", folder.read("b.key"));
  await expect.poll(() => presented(server), { timeout: 30_000 }).toBe(serialOf("b"));
  expect(listed(folder)).toEqual([]);
});

test("SIGHUP takes up a certificate that the configuration now names", async () => {
  const folder = newCa();
  folder.tool("issue a.test");
  folder.write("both.pem", folder.read("a.test.key") + folder.read("a.test.pem"));
  const server = await serve(folder);
  folder.append("pki/openssl.cnf", "[ serve ]\ntls_cert = both.pem\n");
  server.child.kill("SIGHUP");
  const { serialNumber } = new X509Certificate(folder.read("a.test.pem"));
  await expect.poll(() => presented(server), { timeout: 30_000 }).toBe(serialNumber);
});

test("restarts and other servers use the one certificate, until it is revoked or the names change", async () => {
  const folder = newCa();
  const killed = await serve(folder);
  const first = await presented(killed);
  killed.child.kill("SIGKILL");
  await killed.finished;
  const servers = [await serveWithClock(folder), await serveWithClock(folder)];
  expect(await Promise.all(servers.map(presented))).toEqual([first, first]);
  expect(listed(folder)).toHaveLength(1);
  const stored = JSON.stringify(await servers[0].state.select("SELECT value FROM certwright_secrets"));
  expect(stored.match(/BEGIN.{0,12}PRIVATE KEY/g)).toEqual(["BEGIN ENCRYPTED PRIVATE KEY"]);

  folder.tool(`revoke ${first}`);
  for (const server of servers) await server.upkeep();
  const [second, other] = await Promise.all(servers.map(presented));
  expect([second === first, other]).toEqual([false, second]);
  expect(await presented(await serve(folder, "--name a.test"))).not.toBe(second);
  expect(listed(folder)).toHaveLength(3);
});

test("a certificate that was held on another host is revoked only after a day's silence", async () => {
  const folder = newCa();
  const { state } = await serveWithClock(folder);
  const serials = {};
  for (const [name, hours] of Object.entries({ "gone.test": 25, "running.test": 23 })) {
    folder.tool(`issue ${name}`);
    serials[name] = new X509Certificate(folder.read(`${name}.pem`)).serialNumber;
    const holder = { seen: new Date(Date.now() - hours * 3_600_000), pid: 2 ** 30, pidSpace: "elsewhere" };
    const insert = "INSERT INTO certwright_secrets (name, value) VALUES (?, ?)";
    await state.change(insert, `holder of ${serials[name]}`, JSON.stringify(holder));
  }
  await serveWithClock(folder);
  const revoked = listed(folder).filter(({ status }) => status === "revoked");
  expect(revoked.map(({ serial }) => serial)).toEqual([serials["gone.test"]]);
});
