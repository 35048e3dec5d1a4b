// A ledger's reads and writes as SQL. The columns of an entry are the fields of its row in index.txt.
import { randomUUID } from "node:crypto";
import { numberToHex } from "../../base/hex.js";
import {
  type CounterName,
  type EntryQuery,
  type LedgerChanges,
  type LedgerEntry,
  type LedgerTransaction,
  type Release,
  type Status,
  subjectKey,
} from "../ledger.js";
import { formatRow, readPlainRow, STATUS_LETTERS } from "../text/row.js";
import type { Connection } from "./database.js";

const FIELDS = ["status", "expires", "revocation", "serial", "file", "subject"] as const;
const SELECT_ROWS = `SELECT position, ${FIELDS.join(" || '\t' || ")} AS line FROM certwright_entries`;
const BATCH = 2000;

interface Positioned {
  /** PostgreSQL gives a BIGINT as text. */
  readonly position: number | string;
}

type EntryRow = Positioned & { readonly line: string };

/** PostgreSQL cannot index a long value, and it is the end of a subject that tells it from others. */
function subjectEnd(subject: string): string {
  return subjectKey(subject).slice(-200);
}

const fromHex = (digits: string): bigint => BigInt(`0x${digits}`);

export class SqlTransaction implements LedgerTransaction {
  constructor(private readonly sql: Connection) {}

  async uniqueSubject(): Promise<boolean | undefined> {
    const value = await this.#setting("uniqueSubject");
    return value === undefined ? undefined : value === "yes";
  }

  async counter(name: CounterName): Promise<bigint | undefined> {
    const value = await this.#setting(name);
    return value === undefined ? undefined : fromHex(value);
  }

  async find({ serials = [], validSubjects = [] }: EntryQuery): Promise<LedgerEntry[]> {
    const where = async (condition: string, keys: readonly string[]): Promise<LedgerEntry[]> =>
      keys.length === 0
        ? []
        : (await this.sql.query<EntryRow>(`${SELECT_ROWS} WHERE ${condition}`, keys)).map(({ line }) =>
            readPlainRow(line),
          );
    const [wantedSerials, wantedSubjects] = [new Set(serials), new Set(validSubjects.map(subjectKey))];
    const bySerial = await where("serial IN (?)", serials.map(numberToHex));
    const bySubject = await where("status = 'V' AND subject_end IN (?)", validSubjects.map(subjectEnd));
    return [
      ...bySerial,
      ...bySubject.filter(
        ({ serial, subject }) => wantedSubjects.has(subjectKey(subject)) && !wantedSerials.has(serial),
      ),
    ];
  }

  async *entries(status?: Status): AsyncIterable<readonly LedgerEntry[]> {
    const filter = status === undefined ? "" : `status = '${STATUS_LETTERS[status]}' AND`;
    for await (const rows of this.#batches<EntryRow>(`${SELECT_ROWS} WHERE ${filter}`))
      yield rows.map(({ line }) => readPlainRow(line));
  }

  async archived(serial: bigint): Promise<Buffer | undefined> {
    const [row] = await this.sql.query<{ content: Uint8Array }>(
      "SELECT content FROM certwright_archive WHERE serial = ?",
      numberToHex(serial),
    );
    return row && Buffer.from(row.content);
  }

  async archivedAmong(serials: readonly bigint[]): Promise<bigint[]> {
    const rows = await this.sql.query<{ serial: string }>(
      "SELECT serial FROM certwright_archive WHERE serial IN (?)",
      serials.map(numberToHex),
    );
    return rows.map(({ serial }) => fromHex(serial));
  }

  async *archivedSerials(): AsyncIterable<readonly bigint[]> {
    const batches = this.#batches<Positioned & { serial: string }>(
      "SELECT position, serial FROM certwright_archive WHERE",
    );
    for await (const rows of batches) yield rows.map(({ serial }) => fromHex(serial));
  }

  async revision(): Promise<string> {
    return (await this.#setting("revision")) ?? "";
  }

  async releases(): Promise<Release[]> {
    const rows = await this.sql.query<Record<"serial" | "at" | "crl_number", string>>(
      "SELECT serial, at, crl_number FROM certwright_releases ORDER BY position",
    );
    return rows.map(({ serial, at, crl_number }) => ({
      serial: fromHex(serial),
      at: { generalized: at.length > 13, text: at },
      crlNumber: fromHex(crl_number),
    }));
  }

  async write({
    added = [],
    archived = [],
    updated = [],
    released = [],
    counters = {},
    uniqueSubject,
  }: LedgerChanges): Promise<void> {
    const columns = [...FIELDS, "subject_end"];
    const valuesOf = (entry: LedgerEntry): string[] => [...formatRow(entry).split("\t"), subjectEnd(entry.subject)];
    const update = `UPDATE certwright_entries SET ${columns.map((column) => `${column} = ?`).join(", ")} WHERE serial = ?`;
    for (const entry of updated) await this.sql.query(update, ...valuesOf(entry), numberToHex(entry.serial));
    await this.sql.insert(
      "certwright_entries",
      columns,
      added.map(({ entry }) => valuesOf(entry)),
    );

    const files = [
      ...added.flatMap(({ entry, archive }) => (archive ? [{ serial: entry.serial, bytes: archive }] : [])),
      ...archived,
    ];
    await this.sql.insert(
      "certwright_archive",
      ["serial", "content"],
      files.map(({ serial, bytes }) => [numberToHex(serial), bytes]),
    );
    const releases = released.map(({ serial, at, crlNumber }) => [
      numberToHex(serial),
      at.text,
      numberToHex(crlNumber),
    ]);
    await this.sql.insert("certwright_releases", ["serial", "at", "crl_number"], releases);

    for (const [name, value] of Object.entries(counters)) await this.#set(name, numberToHex(value));
    if (updated.length > 0 || added.some(({ entry }) => entry.status === "revoked"))
      await this.#set("revision", randomUUID());
    if (uniqueSubject !== undefined) await this.#set("uniqueSubject", uniqueSubject ? "yes" : "no");
  }

  async #setting(name: string): Promise<string | undefined> {
    return (await this.sql.query<{ value: string }>("SELECT value FROM certwright_settings WHERE name = ?", name))[0]
      ?.value;
  }

  async #set(name: string, value: string): Promise<void> {
    const upsert = `INSERT INTO certwright_settings (name, value) VALUES (?, ?)
      ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE certwright_settings.value <> excluded.value`;
    await this.sql.query(upsert, name, value);
  }

  /** `selection` ends where one more condition can follow. */
  async *#batches<Row extends Positioned>(selection: string): AsyncGenerator<Row[]> {
    for (let after: number | string | undefined = 0; after !== undefined; ) {
      const rows: Row[] = await this.sql.query<Row>(
        `${selection} position > ? ORDER BY position LIMIT ${BATCH}`,
        after,
      );
      if (rows.length > 0) yield rows;
      after = rows[BATCH - 1]?.position;
    }
  }
}
