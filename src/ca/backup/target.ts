// Where a restored ledger goes, and how it is made there.
import { existsSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import type { LedgerLocation } from "../../config/ca-section.js";
import { makeFolder } from "../../io/undo.js";
import { writeFiles } from "../../io/write.js";
import type { LedgerTransaction } from "../../ledger/ledger.js";
import { isSqlLedger, sqlitePath } from "../../ledger/location.js";
import { openLedger } from "../../ledger/open.js";
import type { Connection, Database } from "../../ledger/sql/database.js";
import { upgradeSchema } from "../../ledger/sql/migrations.js";
import { LEDGER_SCHEMA } from "../../ledger/sql/schema.js";
import { openDatabase } from "../../ledger/sql/sql-ledger.js";
import { SqlTransaction } from "../../ledger/sql/transaction.js";
import { assertUnused } from "../ledger-binding.js";
import { openServerState, prepareServerState, serverStateFile } from "../server-state.js";
import { kindOf } from "./format.js";
import { unusedName } from "./holdings.js";
import { type Aim, LEDGER_KEYS, type PortableConfig, pathIn } from "./portable-config.js";
import type { BackupReader } from "./reader.js";
import { storedSettings } from "./stored-ledger.js";

export function parseDatabase(text: string): string {
  if (/^(?:text|sqlite)$/i.test(text)) return text.toLowerCase();
  if (isSqlLedger(text) && sqlitePath(text) !== "") return text;
  throw new CertwrightError("USAGE", "the database is sqlite, text, sqlite:PATH or postgres://...", {
    hint: /^postgres/i.test(text) ? "give the URL of a new, empty PostgreSQL database" : undefined,
  });
}

/** The settings that put the chosen CA's ledger in `database`. */
export function aimsFor(
  backup: BackupReader,
  config: PortableConfig,
  database: string | undefined,
  folder: string,
): Aim[] {
  const { section: chosen, cas } = backup.manifest;
  const index = cas.find(({ section }) => section === chosen)?.ledger;
  if (database === undefined || index === undefined) return [];
  if (database === kindOf(config.config.get(chosen, "database")?.value ?? "")) return [];
  const sections = cas.filter(({ ledger }) => ledger === index).map(({ section }) => section);
  const forAll = (key: string, aim: { path: string; scheme?: string } | { value: string }): Aim[] =>
    sections.map((section) => ({ section, key, ...aim }));

  const file = sqlitePath(database);
  if (isSqlLedger(database)) {
    const path = file && pathIn(folder, file);
    return forAll(
      "database",
      path ? { path, scheme: "sqlite:" } : { value: file ? `sqlite:${resolve(file)}` : database },
    );
  }
  const others = cas.filter(({ ledger }) => ledger !== index).map(({ section }) => section);

  const taken = new Set([
    ...backup.files.keys(),
    ...others.flatMap((name) => LEDGER_KEYS.map((key) => config.pathOf(name, key))),
  ]);
  const home = posix.dirname(config.pathOf(chosen, "certificate") ?? "");
  const place = (name: string): string => {
    const { name: stem, ext } = posix.parse(name);
    return unusedName(posix.join(home, stem), (path) => taken.has(path + ext)) + ext;
  };
  if (database === "sqlite") return forAll("database", { path: place("ledger.db"), scheme: "sqlite:" });
  const { serial, crlNumber } = storedSettings(backup, index).counters;
  return [
    ...forAll("database", { path: place("index.txt") }),
    ...forAll("new_certs_dir", { path: place("newcerts") }),
    ...(serial === undefined ? [] : forAll("serial", { path: place("serial") })),
    ...(crlNumber === undefined ? [] : forAll("crlnumber", { path: place("crlnumber") })),
  ];
}

/** The files that a SQLite ledger has, or may come to have. */
export function sqliteFiles(database: string): string[] {
  const files = [sqlitePath(database), serverStateFile({ database })];
  return kindOf(database) === "sqlite" ? files.flatMap((file) => ["", "-wal", "-shm"].map((end) => file + end)) : [];
}

export interface Filling<Result> {
  /** Undefined where there is no such state to restore. */
  readonly server: ((state: Connection) => Promise<void>) | undefined;
  ledger(transaction: LedgerTransaction): Promise<Result>;
}

/** Nothing that is there is overwritten. In PostgreSQL, a failure takes back even the tables. */
export async function fillNewLedger<Result>(location: LedgerLocation, filling: Filling<Result>): Promise<Result> {
  const { database, archive, serial, crlNumber } = location;
  const { server } = filling;
  if (kindOf(database) === "postgres") return fillSql(await openDatabase(database), filling);
  const file = sqlitePath(database) ?? database;
  const present = [file, serverStateFile(location) ?? file, ...sqliteFiles(database)].find(existsSync);
  if (present !== undefined) throw occupied(present);
  makeFolder(dirname(file));
  if (server) await writeAndClose(await openServerState(location), server);
  if (file !== database) return fillSql(await openDatabase(database), { ...filling, server: undefined });
  for (const folder of [archive, serial && dirname(serial), crlNumber && dirname(crlNumber)])
    if (folder) makeFolder(folder);
  writeFiles({ path: file, data: "" });
  return (await openLedger(location)).transact(filling.ledger);
}

function fillSql<Result>(database: Database, { server, ledger }: Filling<Result>): Promise<Result> {
  return writeAndClose(database, async (connection) => {
    await upgradeSchema(LEDGER_SCHEMA, connection, database);
    const transaction = new SqlTransaction(connection);
    await assertUnused(transaction, database).catch((error: unknown) => {
      throw error instanceof CertwrightError && error.code === "CONFLICT" ? occupied(database.name) : error;
    });
    if (server) {
      await prepareServerState(connection, database);
      await server(connection);
    }
    return ledger(transaction);
  });
}

async function writeAndClose<Result>(
  database: Database,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  try {
    const result = await database.write(work);
    // The driver closes a file only some time later, and SQLite leaves the log of one that has been moved meanwhile.
    if (database.dialect === "sqlite") await database.select("PRAGMA journal_mode = DELETE");
    return result;
  } finally {
    await database.close();
  }
}

function occupied(name: string): CertwrightError {
  return new CertwrightError("CONFLICT", `${name} is in use, and a ledger is never overwritten`, {
    hint: "name a new, empty database",
  });
}
