// A throw-away PostgreSQL cluster on loopback, for tests and benchmarks.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { freePort } from "./ports.js";

const VERSIONS = "/usr/lib/postgresql";
const FOLDERS = [
  ...process.env.PATH.split(delimiter),
  ...(existsSync(VERSIONS) ? readdirSync(VERSIONS) : []).map((version) => `${VERSIONS}/${version}/bin`),
];
const NOBODY = 65534;

export const INITDB = FOLDERS.map((folder) => join(folder, "initdb")).find(existsSync);

export async function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), "certwright-postgres-"));
  const port = await freePort();
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(folder, NOBODY, NOBODY);
  const options = { ...user, cwd: folder };
  const made = spawnSync(INITDB, ["-D", "data", "-U", "test", "-A", "trust", "--no-sync", "--no-locale"], options);
  assert.equal(made.status, 0, `${made.stderr}`);

  const urlOf = (database) => `postgres://test@127.0.0.1:${port}/${database}`;
  const run = async (sql, url = urlOf("postgres")) => {
    const client = new pg.Client(url);
    await client.connect();
    return client.query(sql).finally(() => client.end());
  };
  let server;
  let databases = 0;
  const cluster = {
    run,
    async start() {
      const settings = ["-D", "data", "-h", "127.0.0.1", "-p", `${port}`, "-k", ""];
      server = spawn(join(dirname(INITDB), "postgres"), settings, { ...options, stdio: "ignore" });
      for (let tries = 0; !(await run("SELECT 1").catch(() => false)); tries++) {
        assert.ok(tries < 600, "PostgreSQL did not start");
        await sleep(100);
      }
    },
    /** SIGQUIT is PostgreSQL's immediate shutdown: no checkpoint, and a recovery at the next start. */
    async stop() {
      if (server.kill("SIGQUIT")) await once(server, "exit");
    },
    async createDatabase() {
      const name = `ca${++databases}`;
      await run(`CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    async remove() {
      await cluster.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await cluster.start();
  return cluster;
}
