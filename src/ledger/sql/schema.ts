// The tables, as a list of migrations. A released step never changes: a later version adds one.
import { CertwrightError } from "../../base/errors.js";
import type { Connection, Database } from "./database.js";

interface Types {
  readonly position: string;
  readonly bytes: string;
}

const TYPES: Readonly<Record<Database["dialect"], Types>> = {
  sqlite: { position: "INTEGER PRIMARY KEY", bytes: "BLOB" },
  postgres: { position: "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY", bytes: "BYTEA" },
};

const MIGRATIONS: readonly ((types: Types) => readonly string[])[] = [
  ({ position, bytes }) => [
    `CREATE TABLE certwright_entries (
      position ${position},
      serial TEXT NOT NULL UNIQUE,
      status TEXT NOT NULL CHECK (status IN ('V', 'R', 'E')),
      expires TEXT NOT NULL,
      revocation TEXT NOT NULL CHECK ((revocation <> '') = (status = 'R')),
      file TEXT NOT NULL,
      subject TEXT NOT NULL,
      subject_end TEXT NOT NULL)`,
    "CREATE INDEX certwright_valid_subjects ON certwright_entries (subject_end) WHERE status = 'V'",
    "CREATE INDEX certwright_revoked ON certwright_entries (position) WHERE status = 'R'",
    `CREATE TABLE certwright_archive (position ${position}, serial TEXT NOT NULL UNIQUE, content ${bytes} NOT NULL)`,
    `CREATE TABLE certwright_releases (position ${position}, serial TEXT NOT NULL, at TEXT NOT NULL, crl_number TEXT NOT NULL)`,
    "CREATE TABLE certwright_settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
  ],
];

export const SCHEMA_VERSION: number = MIGRATIONS.length;

/** 0 for a database without a ledger. One that a later certwright has changed is refused. */
export async function schemaVersion(connection: Connection, { name, dialect }: Database): Promise<number> {
  const tables = await connection.tableNames();
  if (tables.includes("certwright_schema")) return storedVersion(connection, name);
  // A PostgreSQL database may be shared, but a SQLite file with other tables is a mistaken path.
  if (dialect === "sqlite" && tables.length > 0)
    throw new CertwrightError("LEDGER", `${name} is a database, but not a ledger`);
  return 0;
}

export async function storedVersion(connection: Connection, name: string): Promise<number> {
  const [{ version = 0 } = {}] = await connection.query<{ version?: number }>(
    "SELECT max(version) AS version FROM certwright_schema",
  );
  if (version <= SCHEMA_VERSION) return version;
  throw new CertwrightError(
    "LEDGER",
    `${name} has schema version ${version}, which is newer than this certwright's ${SCHEMA_VERSION}`,
    {
      hint: "upgrade certwright",
    },
  );
}

/** Under the write lock, so that the steps happen once and all or none. Returns the version that was there. */
export async function upgradeSchema(connection: Connection, database: Database): Promise<number> {
  const found = await schemaVersion(connection, database);
  if (found === 0) await connection.query("CREATE TABLE certwright_schema (version INTEGER PRIMARY KEY)");
  for (const [index, statements] of MIGRATIONS.entries()) {
    if (index < found) continue;
    for (const statement of statements(TYPES[database.dialect])) await connection.query(statement);
    await connection.insert("certwright_schema", ["version"], [[index + 1]]);
  }
  return found;
}
