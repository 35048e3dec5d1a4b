// Loads SQLite, which serves both as a database and as a lock.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type * as Sqlite from "@photostructure/sqlite";

export type SqliteDatabase = InstanceType<typeof Sqlite.DatabaseSync>;

export type BareDatabase = Pick<SqliteDatabase, "exec" | "close">;

type Addon = Pick<typeof Sqlite, "DatabaseSync">;

const PACKAGE = "@photostructure/sqlite";
/** Waiting for a lock there would stop the event loop. */
const NO_WAITING = { timeout: 0 };
let bareAddon: Addon | undefined;
let hasOpenedDatabase = false;

/** The addon lets go of a closed database, and removes its side files, only when its statements are collected. */
export function needsOrderlyExit(): boolean {
  return hasOpenedDatabase;
}

export function openFullSqlite(path: string | URL): SqliteDatabase {
  hasOpenedDatabase = true;
  // The CommonJS build loads in half the time of the ES module.
  return new (createRequire(import.meta.url)(PACKAGE) as Addon).DatabaseSync(path, NO_WAITING);
}

/** A lock needs only the native addon. The package's own loader costs a tenth of a signing's time. */
export function openBareSqlite(path: URL): BareDatabase {
  bareAddon ??= loadBareAddon();
  return new bareAddon.DatabaseSync(path, NO_WAITING);
}

function loadBareAddon(): Addon {
  const load = createRequire(import.meta.url);
  const home = load.resolve
    .paths(PACKAGE)
    ?.map((folder) => join(folder, PACKAGE))
    .find(existsSync);
  try {
    // Anything but the prebuilt addon for glibc is left to that loader to find.
    if (existsSync(`${home}/build`) || existsSync("/etc/alpine-release")) return load(PACKAGE);
    return load(`${home}/prebuilds/${process.platform}-${process.arch}/@photostructure+sqlite.glibc.node`);
  } catch {
    return load(PACKAGE);
  }
}

export function isBusy(error: unknown): boolean {
  return error instanceof Error && error.message.includes("database is locked");
}
