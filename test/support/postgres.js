// A throw-away PostgreSQL cluster on loopback.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { expect, vi } from "vitest";
import { Folder } from "./folder.js";
import { findProgram, peer } from "./peers.js";
import { freePort } from "./ports.js";

const VERSIONS = "/usr/lib/postgresql";
const INITDB = findProgram(
  "initdb",
  existsSync(VERSIONS) ? readdirSync(VERSIONS).map((version) => `${VERSIONS}/${version}/bin`) : [],
);
const NOBODY = 65534;

export const POSTGRES = peer("PostgreSQL", "postgresql", INITDB !== undefined);

export async function startPostgres() {
  const folder = new Folder();
  const port = await freePort();
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(folder.path, NOBODY, NOBODY);
  const options = { ...user, cwd: folder.path };
  const made = spawnSync(INITDB, ["-D", "data", "-U", "test", "-A", "trust", "--no-sync", "--no-locale"], options);
  expect(made.status, `${made.stderr}`).toBe(0);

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
      await vi.waitFor(() => run("SELECT 1"), { timeout: 60_000 });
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
      folder.remove();
    },
  };
  await cluster.start();
  return cluster;
}
