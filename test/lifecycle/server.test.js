// A server that runs while its CA's files change under it.
import { copyFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parseCrl } from "../../src/index.js";
import { listed, newCas, serve } from "../server/fixture.js";
import { caFolders, configure, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { MODULE, PIN, SOFTHSM, Tokens } from "../support/softhsm.js";
import { certificatesIn, expectVerdicts, move, REVOKED } from "./fixture.js";

const newCa = newCas();
const newOldCa = caFolders();
const SOON = { timeout: 30_000 };
const health = (server) => async () => (await server.fetch("/healthz")).status;
const revokedAt = async (server) => parseCrl((await server.fetch("/crl")).bytes).revoked.map(({ serial }) => serial);

function statusOf(folder, server, what, issuer = "pki/ca.pem") {
  const { stdout } = folder.run("openssl", `ocsp -url ${server.plain}/ocsp -noverify -issuer ${issuer} ${what}`, {
    env: { no_proxy: "*" },
  });
  return /: (good|revoked|unknown)$/m.exec(stdout)?.[1] ?? "no answer";
}

describeWith(OPENSSL, "a running server", () => {
  test("stops answering without its ledger, and with an older one still knows what it has published", async () => {
    const folder = newCa();
    folder.tool("issue a.test");
    copyFileSync(folder.file("pki/ledger.db"), folder.file("older.db"));
    folder.tool("revoke a.test");
    const server = await serve(folder);
    expect(statusOf(folder, server, "-cert a.test.pem")).toBe("revoked");

    for (const end of ["", "-wal", "-shm"]) rmSync(folder.file(`pki/ledger.db${end}`));
    await expect.poll(health(server), SOON).toBe(503);
    expect(statusOf(folder, server, "-cert a.test.pem")).toBe("no answer");
    expect(folder.has("pki/ledger.db")).toBe(false);

    move(folder, "older.db", "pki/ledger.db");
    await expect.poll(health(server), SOON).toBe(200);
    expect(statusOf(folder, server, "-cert a.test.pem")).toBe("revoked");
    expect(await revokedAt(server)).toEqual([certificatesIn(folder, "a.test.pem")[0].serial]);
  });

  test("is unhealthy once another CA's ledger is written over its own", async () => {
    const folder = newCa();
    folder.tool("init --name Tui --no-password --dir other");
    const server = await serve(folder);
    folder.tool("issue a.test");
    expect(await health(server)()).toBe(200);
    copyFileSync(folder.file("other/ledger.db"), folder.file("pki/ledger.db"));
    expect(await health(server)()).toBe(503);
  });

  test("follows its configuration to the ledger that a migration has made, and to no ledger that is not there", async () => {
    const folder = newOldCa();
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    const server = await serve(folder);
    configure(folder, "root", "database = sqlite:ca/mistyped.db");
    await expect.poll(() => health(server)().then(() => JSON.stringify(server.logs())), SOON).toMatch(/mistyped/);
    expect(statusOf(folder, server, "-cert a.pem", "ca/ca.pem")).toBe("good");
    configure(folder, "root", "database = ca/index.txt");
    folder.tool("migrate --to sqlite:ca/ledger.db");
    configure(folder, "root", "database = sqlite:ca/ledger.db");
    folder.tool("ca -revoke a.pem");
    expect(statusOf(folder, server, "-cert a.pem", "ca/ca.pem")).toBe("revoked");
  });

  test("without CRL numbers, makes one CRL for a revocation and writes it over one that ca -gencrl has just made", async () => {
    const folder = newOldCa();
    folder.write("openssl.cnf", folder.read("openssl.cnf").replace(/^crlnumber.*/m, ""));
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    folder.tool("ca -gencrl -out ca/crl.pem");
    folder.tool("ca -revoke a.pem");
    const server = await serve(folder);
    expect(await revokedAt(server)).toEqual(["0A"]);
    expectVerdicts(folder, { "a.pem": REVOKED }, { roots: "ca/ca.pem", crls: "ca/crl.pem" });
    expect(folder.read("ca/index.txt.audit").match(/\tcrl\t/g)).toHaveLength(2);
  });

  test("does not mix its log into an older ledger that is moved over the one in use", async () => {
    const folder = newCa();
    for (const name of ["a.test", "b.test"]) folder.tool(`issue ${name}`);
    copyFileSync(folder.file("pki/ledger.db"), folder.file("older.db"));
    const server = await serve(folder);
    folder.tool("issue c.test");
    folder.tool("revoke a.test");
    await revokedAt(server);
    await expect.poll(() => folder.bytes("pki/ledger.db-wal").length, SOON).toBe(0);
    move(folder, "older.db", "pki/ledger.db");
    await expect.poll(() => statusOf(folder, server, "-cert c.test.pem"), SOON).toBe("unknown");
    expect(statusOf(folder, server, "-cert a.test.pem")).toBe("revoked");
    folder.tool("doctor --repair");
    expect(listed(folder, "--status", "revoked")).toMatchObject([{ names: ["a.test"] }]);
    folder.tool("doctor --quiet");
  });

  test("is unhealthy while its certificate is not its key's, and signs with a pair that is put in place", async () => {
    const folder = newOldCa();
    const server = await serve(folder);
    folder.tool([
      "req",
      "-x509",
      "-key",
      "leaf.key",
      "-subj",
      "/C=NZ/O=Tui Works/CN=Next",
      "-days",
      "9000",
      "-out",
      "ca/ca.pem",
    ]);
    await expect.poll(health(server), SOON).toBe(503);
    folder.write("ca/ca.key", folder.read("leaf.key"));
    await expect.poll(health(server), SOON).toBe(200);
    folder.write("served.crl", (await server.fetch("/crl")).bytes);
    expect(folder.openssl("crl -in served.crl -CAfile ca/ca.pem -noout").stderr).toMatch(/verify OK/);
  });

  test("is unhealthy while it cannot make a CRL", async () => {
    const folder = newOldCa();
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    const server = await serve(folder);
    await revokedAt(server);
    move(folder, "ca/crlnumber", "crlnumber");
    folder.tool("ca -revoke a.pem");
    await expect.poll(health(server), SOON).toBe(503);
    move(folder, "crlnumber", "ca/crlnumber");
    await expect.poll(health(server), SOON).toBe(200);
    expect(await revokedAt(server)).toEqual(["0A"]);
  });

  test("answers for a negative serial that OpenSSL has recorded", async () => {
    const folder = newOldCa();
    folder.openssl("x509 -req -in a.csr -CA ca/ca.pem -CAkey ca/ca.key -set_serial -5 -days 30 -out a.pem");
    folder.openssl("ca -revoke a.pem");
    const server = await serve(folder);
    expect(statusOf(folder, server, "-cert a.pem", "ca/ca.pem")).toBe("revoked");
  });

  test("reads its configuration again on SIGHUP, drops no request, and keeps the old one if the new is bad", async () => {
    const folder = newCa();
    const server = await serve(folder);
    const good = folder.read("pki/openssl.cnf");
    const statuses = [];
    let isDone = false;
    const traffic = ["/crl", "/healthz", "/ca.pem"].map(async (path) => {
      for (let count = 0; !isDone && count < 2000; count++) statuses.push((await server.fetch(path)).status);
    });
    async function reloadWith(text, message) {
      const seen = server.logs().length;
      folder.write("pki/openssl.cnf", text);
      server.child.kill("SIGHUP");
      await expect.poll(() => JSON.stringify(server.logs().slice(seen)), SOON).toMatch(message);
    }
    const daysOfNextCrl = async () => {
      folder.write("pki/openssl.cnf", good);
      folder.tool("issue a.test --force");
      folder.tool("ca -config pki/openssl.cnf -revoke a.test.pem");
      await expect.poll(() => revokedAt(server), SOON).toContain(certificatesIn(folder, "a.test.pem")[0].serial);
      const { thisUpdate, nextUpdate } = parseCrl((await server.fetch("/crl")).bytes);
      return Math.round((nextUpdate - thisUpdate) / 86_400_000);
    };

    await reloadWith(good.replace(/default_crl_days.*/, "default_crl_days = 3"), /opened the CA again/);
    expect(await daysOfNextCrl()).toBe(3);
    await reloadWith(`${good}\n[ broken`, /openssl\.cnf/);
    expect(await daysOfNextCrl()).toBe(3);
    isDone = true;
    await Promise.all(traffic);
    expect(new Set(statuses)).toEqual(new Set([200]));
  });

  test.each(["--port", "--http-port"])("issues nothing when %s is taken", async (option) => {
    const folder = newCa();
    const other = createServer();
    await new Promise((resolve) => other.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => other.close());
    const { status, stderr } = folder.run(BIN, `serve --port 0 --http-port 0 ${option} ${other.address().port}`);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/in use/)]);
    expect(listed(folder)).toEqual([]);
  });
});

describeWith(SOFTHSM, "a CA whose key is on a token", () => {
  const tokens = new Tokens();
  beforeAll(() => tokens.create("ca"));
  afterAll(() => tokens.remove());

  function newTokenCa(object, module = MODULE) {
    const folder = scratch();
    Object.assign(folder.env, tokens.variables);
    folder.write("pin", `${PIN}\n`);
    const uri = `pkcs11:token=ca;object=${object}?module-path=${module}&pin-source=${folder.file("pin")}`;
    folder.tool(["init", "--name", "Tui", "--no-password", "--key", uri]);
    return Object.assign(folder, { uri });
  }

  test("has it made there, rotates to another there, and keeps answering for the first", () => {
    const folder = newTokenCa("first");
    for (const name of ["old.test", "gone.test"]) folder.tool(`issue ${name}`);
    folder.tool(["issuer", "rotate", "--key", folder.uri.replace("first", "second")]);
    folder.tool("issue new.test");
    folder.tool("revoke gone.test");
    expectVerdicts(folder, { "old.test.pem": "OK", "gone.test.pem": REVOKED, "new.test.pem": "OK" });
    expect(
      tokens.pkcs11Tool("ca", "--list-objects --type privkey").stdout.match(/label: +(first|second)/g),
    ).toHaveLength(2);
    const withKeys = Object.entries(folder.snapshot()).filter(
      ([name, text]) => name.startsWith("pki/") && text.includes("PRIVATE KEY"),
    );
    expect(withKeys.map(([name]) => name)).toEqual(["pki/private/root.key"]);
    folder.tool("doctor --quiet");
  });

  test("stores no TLS key, and revokes the certificates of servers that are gone and of no others", async () => {
    const folder = newTokenCa("serving");
    const valid = () =>
      listed(folder)
        .filter(({ status }) => status === "valid")
        .map(({ serial }) => serial);
    const running = await serve(folder);
    const kept = valid();
    const killed = await serve(folder);
    killed.child.kill("SIGKILL");
    await killed.finished;
    expect(valid()).toHaveLength(2);
    const stopped = await serve(folder);
    expect(valid()).toHaveLength(2);
    stopped.child.kill();
    await stopped.finished;
    expect(valid()).toEqual(kept);
    expect(await revokedAt(running)).toHaveLength(2);
    const withKeys = Object.entries(folder.snapshot()).filter(([, text]) => text.includes("PRIVATE KEY"));
    expect(withKeys.map(([name]) => name)).toEqual(["pki/private/root.key"]);
  });

  test("is unhealthy while the token is away, and signs again once it is back", async () => {
    const folder = newTokenCa("pulled", tokens.faultyModule);
    folder.tool("issue a.test");
    const server = await serve(folder);
    onTestFinished(() => tokens.faults());
    expect(await health(server)()).toBe(200);
    tokens.faults("pulled");
    await expect.poll(health(server), SOON).toBe(503);
    expect((await server.fetch("/ca.pem")).status).toBe(200);
    tokens.faults();
    await expect.poll(health(server), SOON).toBe(200);
    expect(statusOf(folder, server, "-cert a.test.pem")).toBe("good");
  });
});
