import { resolve } from "node:path";
import { Grouped } from "../../base/grouped.js";
import { Slots, Turns } from "../../base/turns.js";
import { openSqlite, type SqliteDatabase, whenFree } from "../sqlite-driver.js";
import { type Connection, type Database, databaseFailure, type Value } from "./database.js";

type Statement = ReturnType<SqliteDatabase["prepare"]>;
type Query = Parameters<Connection["query"]>;

/** Each has a connection, with descriptors and a cache of its own. */
const MOST_READERS = 16;

class SqliteConnection implements Connection {
  readonly #statements = new Map<string, Statement>();

  constructor(
    readonly handle: SqliteDatabase,
    private readonly name: string,
  ) {}

  async query<Row>(sql: string, ...parameters: readonly (Value | readonly string[])[]): Promise<Row[]> {
    const values = parameters.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
    return this.#guarded(() => this.#prepared(sql).all(...values) as Row[]);
  }

  async insert(table: string, columns: readonly string[], rows: readonly (readonly Value[])[]): Promise<void> {
    if (rows.length === 0) return;
    this.#guarded(() => {
      const statement = this.#prepared(
        `INSERT INTO ${table} (${columns.join(", ")}) VALUES (${columns.map(() => "?").join(", ")})`,
      );
      for (const row of rows) statement.run(...row);
    });
  }

  async tableNames(): Promise<string[]> {
    return (await this.query<{ name: string }>("SELECT name FROM sqlite_schema WHERE type = 'table'")).map(
      ({ name }) => name,
    );
  }

  /** Waits, without stopping the event loop, while another process has the lock that `sql` needs. */
  execute(sql: string): Promise<void> {
    return whenFree(this.name, () => this.handle.exec(sql)).catch((error: unknown) =>
      Promise.reject(databaseFailure(this.name, error)),
    );
  }

  async inTransaction<T>(begin: string, work: (connection: Connection) => Promise<T>): Promise<T> {
    try {
      await this.execute(begin);
      const result = await work(this);
      await this.execute("COMMIT");
      return result;
    } catch (error) {
      if (this.handle.isTransaction) await this.execute("ROLLBACK").catch(() => {});
      throw error;
    }
  }

  #prepared(sql: string): Statement {
    const statement =
      this.#statements.get(sql) ?? this.handle.prepare(sql.replaceAll("IN (?)", "IN (SELECT value FROM json_each(?))"));
    this.#statements.set(sql, statement);
    return statement;
  }

  #guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw databaseFailure(this.name, error);
    }
  }
}

export function openSqliteDatabase(path: string): Database {
  const name = `sqlite:${path}`;
  // Absolute, so that no path is one of SQLite's special names, and a later change of folder does no harm.
  const file = resolve(path);
  const idle: SqliteConnection[] = [];
  const writers = new Turns();
  const readers = new Slots(MOST_READERS);
  let isWal = false;

  async function withConnection<T>(work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
    let connection = idle.pop();
    if (connection === undefined) {
      connection = new SqliteConnection(
        await openSqlite(file).catch((error: unknown) => Promise.reject(databaseFailure(name, error))),
        name,
      );
      await connection.execute("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON");
    }
    return work(connection).finally(() => idle.push(connection));
  }

  const write = <T>(work: (connection: Connection) => Promise<T>, flushes = true): Promise<T> =>
    writers.take(() =>
      withConnection(async (connection) => {
        if (!isWal) await connection.execute("PRAGMA journal_mode = WAL");
        isWal = true;
        return connection.inTransaction(`PRAGMA synchronous = ${flushes ? "FULL" : "NORMAL"}; BEGIN IMMEDIATE`, work);
      }),
    );
  // The statements of one turn of the event loop share a commit, and so one flush to disk.
  const changes = new Grouped((group: readonly { statement: Query; flushes: boolean }[]) =>
    write(
      (connection) => Promise.all(group.map(({ statement }) => connection.query(...statement))),
      group.some(({ flushes }) => flushes),
    ),
  );
  const changer =
    (flushes: boolean) =>
    <Row>(...statement: Query) =>
      changes.add({ statement, flushes }) as Promise<Row[]>;

  return {
    name,
    dialect: "sqlite",
    // The first read is what takes the snapshot, and the one step that may have to wait for a recovery.
    read: (work) =>
      readers.take(() =>
        withConnection((connection) => connection.inTransaction("SAVEPOINT reading; PRAGMA schema_version", work)),
      ),
    write,
    select: (sql, ...values) => readers.take(() => withConnection((connection) => connection.query(sql, ...values))),
    change: changer(true),
    changeUnflushed: changer(false),
    close: () =>
      writers.take(async () => {
        for (const { handle } of idle.splice(0)) handle.close();
      }),
  };
}
