import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Sqlite from "@photostructure/sqlite";
import { CertwrightError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";

export type SqliteDatabase = InstanceType<typeof Sqlite.DatabaseSync>;

/** Opens or creates a database that never waits for a lock, since waiting there would stop the event loop. */
export async function openSqlite(path: string): Promise<SqliteDatabase> {
  // The CommonJS build loads in half the time of the ES module.
  const { DatabaseSync } = createRequire(import.meta.url)("@photostructure/sqlite") as typeof Sqlite;
  return new DatabaseSync(path, { timeout: 0 });
}

export function lockDeadline(): number {
  return performance.now() + LIMITS.lockWaitSeconds * 1000;
}

/** Tries `step` again for as long as another process holds the lock that it needs. */
export async function whenFree(name: string, step: () => void, deadline: number = lockDeadline()): Promise<void> {
  for (let pause = 1; ; pause = Math.min(pause * 2, 25)) {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof Error && error.message.includes("database is locked"))) throw error;
    }
    if (performance.now() > deadline) {
      throw new CertwrightError("LEDGER", `another process has held ${name} for ${LIMITS.lockWaitSeconds} seconds`);
    }
    await sleep(pause * (0.5 + Math.random()));
  }
}
