// Several servers on one PostgreSQL.
import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parseCertificate, parseCrl } from "../../src/index.js";
import { encoded } from "../support/acme-client.js";
import { scratch } from "../support/folder.js";
import { describeWith } from "../support/peers.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";
import { challenges, listed, newCas, requestFor, serve } from "./fixture.js";

const newCa = newCas();
const IP = ["127.0.0.1"];
const ALLOW = "--allow 127.0.0.1 --rate-limit 1000000";

describeWith(POSTGRES, "two servers", () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startPostgres();
  });
  afterAll(() => cluster?.remove());

  async function startPair() {
    const [folder, database, responder] = [scratch(), await cluster.createDatabase(), await challenges()];
    folder.tool(["init", "--no-password", "--database", database]);
    const servers = await Promise.all([0, 1].map(() => serve(folder, ALLOW, responder)));
    let turn = 0;
    async function newAccount() {
      const client = await servers[0].newAccount();
      client.route = (url) => url.replace(/:\d+/, `:${servers[turn++ % 2].port}`);
      return client;
    }
    return { folder, database, servers, newAccount };
  }

  test("one order's steps alternate, and a nonce and a revocation count on both", async () => {
    const { folder, servers, newAccount } = await startPair();
    const client = await newAccount();
    const { der, serial } = parseCertificate(await client.obtain(IP, await requestFor(IP)));
    const request = await client.signed(client.directory.revokeCert, { certificate: encoded(Buffer.from(der)) });
    expect((await client.deliver(client.directory.revokeCert, request)).status).toBe(200);
    expect((await client.deliver(client.directory.revokeCert, request)).body.type).toMatch(/badNonce/);
    const [first, second] = [await servers[0].fetch("/crl"), await servers[1].fetch("/crl")];
    expect([parseCrl(first.bytes).revoked[0].serial, second.bytes]).toEqual([serial, first.bytes]);
    folder.tool("audit --verify");
  });

  test("a server that is killed and started again issues itself no further certificate", async () => {
    const { folder, servers } = await startPair();
    const before = listed(folder);
    servers[0].child.kill("SIGKILL");
    await serve(folder);
    expect(listed(folder)).toEqual(before);
  });

  test("one is killed under load and the database restarts: nothing is lost or issued twice", async () => {
    const { folder, servers, newAccount } = await startPair();
    const [CLIENTS, EACH] = [6, 12];
    const received = [];
    // As a real client does: look at the order again, and go on from where it stands.
    async function persistently(step) {
      for (let tries = 0; ; tries++) {
        try {
          return await step();
        } catch (error) {
          if (tries > 300) throw error;
          await sleep(100);
        }
      }
    }
    async function work(client) {
      for (let count = 0; count < EACH; count++) {
        const [order, csr] = [await persistently(() => client.order(IP)), encoded(await requestFor(IP))];
        await persistently(async () => {
          let state = (await client.call(order.url)).body;
          if (state.status === "pending") await client.meet(order.authorizations[0]);
          if (["pending", "ready"].includes(state.status)) state = (await client.call(order.finalize, { csr })).body;
          received.push(parseCertificate((await client.call(state.certificate)).body).serial);
        });
      }
    }
    const progress = (count) =>
      expect.poll(() => received.length, { timeout: 100_000, interval: 5 }).toBeGreaterThanOrEqual(count);
    const load = Promise.all((await Promise.all(Array.from({ length: CLIENTS }, newAccount))).map(work));
    await progress(12);
    servers[0].child.kill("SIGKILL");
    servers[0] = servers[1];
    await progress(30);
    await cluster.stop();
    expect((await servers[1].fetch("/healthz")).status).toBe(503);
    await cluster.start();
    await load;
    expect(
      listed(folder, "127.0.0.1")
        .map(({ serial }) => serial)
        .sort(),
    ).toEqual(received.sort());
    expect(new Set(received).size).toBe(CLIENTS * EACH);
    folder.tool("audit --verify");
  });

  test.each([
    ["before", false],
    ["after", true],
  ])("an order whose server died %s the signing is finished once", async (_, isSigned) => {
    const { folder, database, newAccount } = await startPair();
    const client = await newAccount();
    const order = await client.readyOrder(IP);
    const table = isSigned ? "certwright_orders" : "certwright_entries";
    await cluster.run(
      `ALTER TABLE ${table} ADD CONSTRAINT stop CHECK (status NOT IN ('V', 'valid')) NOT VALID`,
      database,
    );
    expect((await client.post(order.finalize, { csr: encoded(await requestFor(IP)) })).body.status).not.toBe("valid");
    await cluster.run(`ALTER TABLE ${table} DROP CONSTRAINT stop`, database);
    const { certificate } = await client.settled(order.url, order);
    expect(listed(folder, "127.0.0.1")).toMatchObject([{ serial: certificate.split("/").at(-1) }]);
  });

  test("connections that go silent, as in a failover, are given up", async () => {
    const [folder, database] = [scratch(), new URL(await cluster.createDatabase())];
    const [realPort, links] = [Number(database.port), []];
    const proxy = net.createServer((near) => {
      const far = net.connect(realPort, "127.0.0.1");
      links.push(near, far);
      for (const [from, to] of [
        [near, far],
        [far, near],
      ])
        from.on("error", () => {}).pipe(to);
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => [proxy.close(), ...links.map((link) => link.destroy())]);
    folder.tool(["init", "--no-password", "--database", database.href]);
    database.port = proxy.address().port;
    folder.append("pki/openssl.cnf", `[ issuer ]\ndatabase = ${database}\n`);
    const server = await serve(folder);
    for (const link of links) link.unpipe();
    await server.fetch("/crl");
    expect((await server.fetch("/crl")).status).toBe(200);
  });

  test("accounts move to PostgreSQL with the ledger", async () => {
    const [folder, database] = [newCa(), await cluster.createDatabase()];
    const before = await serve(folder, ALLOW);
    const client = await before.newAccount();
    const { der } = parseCertificate(await client.obtain(IP, await requestFor(IP)));
    before.child.kill();
    await before.finished;
    folder.tool(["migrate", "--to", database]);
    folder.append("pki/openssl.cnf", `[ issuer ]\ndatabase = ${database}\n`);
    await serve(folder, `${ALLOW} --port ${before.port}`);
    client.nonce = undefined;
    expect((await client.post(client.directory.revokeCert, { certificate: encoded(Buffer.from(der)) })).status).toBe(
      200,
    );
  });
});
