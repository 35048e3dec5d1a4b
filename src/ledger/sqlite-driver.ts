import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type * as Sqlite from "@photostructure/sqlite";
import { CertwrightError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { sleep } from "../base/pause.js";

export type SqliteDatabase = InstanceType<typeof Sqlite.DatabaseSync>;

export type BareDatabase = Pick<SqliteDatabase, "exec" | "close">;

const PACKAGE = "@photostructure/sqlite";
const load = createRequire(import.meta.url);

/** Opens or creates a database that never waits for a lock, since waiting there would stop the event loop. */
export async function openSqlite(path: string | URL): Promise<SqliteDatabase> {
  // The CommonJS build loads in half the time of the ES module.
  return new (load(PACKAGE) as typeof Sqlite).DatabaseSync(path, { timeout: 0 });
}

/** The same for a lock, which needs only the native addon. The package's own loader costs a tenth of a signing's time. */
export async function openBareSqlite(path: string): Promise<BareDatabase> {
  const { platform, arch } = process;
  const home = load.resolve
    .paths(PACKAGE)
    ?.map((folder) => join(folder, PACKAGE))
    .find(existsSync);
  let addon: Pick<typeof Sqlite, "DatabaseSync">;
  try {
    // Anything but the prebuilt addon for glibc is left to that loader to find.
    if (existsSync(`${home}/build`) || existsSync("/etc/alpine-release")) return openSqlite(path);
    addon = load(`${home}/prebuilds/${platform}-${arch}/@photostructure+sqlite.glibc.node`);
  } catch {
    return openSqlite(path);
  }
  return new addon.DatabaseSync(path, { timeout: 0 });
}

export function lockDeadline(): number {
  return process.uptime() + LIMITS.lockWaitSeconds;
}

/** Tries `step` again for as long as another process holds the lock that it needs. */
export async function whenFree(name: string, step: () => void, deadline: number = lockDeadline()): Promise<void> {
  for (let pause = 1; ; pause = Math.min(pause * 2, 25)) {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof Error && error.message.includes("database is locked"))) throw error;
    }
    if (process.uptime() > deadline) {
      throw new CertwrightError("LEDGER", `another process has held ${name} for ${LIMITS.lockWaitSeconds} seconds`);
    }
    await sleep(pause * (0.5 + Math.random()));
  }
}
