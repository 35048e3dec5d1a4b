import { createRequire } from "node:module";
import type * as Sqlite from "@photostructure/sqlite";

export type SqliteDatabase = InstanceType<typeof Sqlite.DatabaseSync>;

/** Opens or creates a database that never waits for a lock, since waiting there would stop the event loop. */
export async function openSqlite(path: string): Promise<SqliteDatabase> {
  // The CommonJS build loads in half the time of the ES module.
  const { DatabaseSync } = createRequire(import.meta.url)("@photostructure/sqlite") as typeof Sqlite;
  return new DatabaseSync(path, { timeout: 0 });
}

export function isBusy(error: unknown): boolean {
  return error instanceof Error && error.message.includes("database is locked");
}
