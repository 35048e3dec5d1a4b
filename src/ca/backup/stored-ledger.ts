// A ledger and its server's state as a backup holds them, whatever their kind: there and back.
import { malformed, within } from "../../base/errors.js";
import { hexToNumber, numberToHex, plainHexToNumber } from "../../base/hex.js";
import { quoted } from "../../base/text.js";
import { parseTimeText } from "../../der/time.js";
import type {
  ArchivedFile,
  CounterName,
  LedgerEntry,
  LedgerTransaction,
  LedgerView,
  Release,
} from "../../ledger/ledger.js";
import type { Connection } from "../../ledger/sql/database.js";
import { formatRow, parseRow, plainRows, readPlainRow } from "../../ledger/text/row.js";
import { highestOf } from "../publishing/memory.js";
import { insertStateRows, LASTING_TABLES, type StateRow, stateRows } from "../server-state.js";
import { ledgerPrefix, parseJson } from "./format.js";
import type { BackupReader } from "./reader.js";
import type { BackupWriter } from "./writer.js";

export const COUNTERS = ["serial", "crlNumber"] as const;

export interface LedgerCounts {
  readonly rows: number;
  readonly certificates: number;
  readonly auditEntries: number;
}

export type Progress = (step: "certificates" | "rows", count: number) => void;

type StoredSettings = Partial<Record<CounterName, string | undefined>> & { uniqueSubject?: boolean | undefined };
type StoredRelease = Record<keyof Release, string>;

const BATCH = 1000;
const BATCH_BYTES = 4 * 1024 * 1024;
const PLAIN_ROWS = plainRows();

/** The first view is the ledger's. Others are those of sections that share its index, with counters or an archive of their own. */
export async function saveLedger(
  writer: BackupWriter,
  index: number,
  [view, ...others]: readonly [LedgerView, ...LedgerView[]],
  progress: Progress,
): Promise<LedgerCounts> {
  const prefix = ledgerPrefix(index);
  const views = [view, ...others];
  let certificates = 0;
  for (const [place, one] of views.entries()) {
    for await (const batch of one.archivedFiles()) {
      const serials = batch.map(({ serial }) => serial);
      const saved = await Promise.all(views.slice(0, place).map((earlier) => earlier.archivedAmong(serials)));
      const repeated = new Set(saved.flat());
      for (const { serial, bytes } of batch)
        if (!repeated.has(serial)) writer.add(`${prefix}certificates/${numberToHex(serial)}.pem`, bytes);
      certificates += batch.length - repeated.size;
      progress("certificates", certificates);
    }
  }
  const rows = await writer.addLines(`${prefix}rows-*.txt`, view.entries(), formatRow);
  const auditEntries = await writer.addLines(`${prefix}audit-*.txt`, view.auditLines(), String);
  await writer.addLines(`${prefix}releases-*.jsonl`, [await view.releases()], ({ serial, at, crlNumber }) =>
    JSON.stringify({
      serial: numberToHex(serial),
      at: at.text,
      crlNumber: numberToHex(crlNumber),
    } satisfies StoredRelease),
  );
  const settings: StoredSettings = { uniqueSubject: await view.uniqueSubject() };
  for (const name of COUNTERS) {
    const value = highestOf(await Promise.all(views.map((one) => one.counter(name))));
    settings[name] = value === undefined ? undefined : numberToHex(value);
  }
  writer.add(`${prefix}settings.json`, `${JSON.stringify(settings)}\n`);
  return { rows, certificates, auditEntries };
}

export function storedSettings(
  backup: BackupReader,
  index: number,
): { counters: Partial<Record<CounterName, bigint>>; uniqueSubject: boolean | undefined } {
  const [{ name = "", bytes = "" } = {}] = backup.parts(index, "settings");
  const { uniqueSubject, ...stored } = parseJson<StoredSettings>(bytes.toString(), name);
  const counters: Partial<Record<CounterName, bigint>> = {};
  for (const counter of COUNTERS)
    if (stored[counter] !== undefined) counters[counter] = numberIn(stored[counter], name);
  return { counters, uniqueSubject: typeof uniqueSubject === "boolean" ? uniqueSubject : undefined };
}

/** Certificates go first, since a SQL ledger takes the names to search by from them. */
export async function loadLedger(
  backup: BackupReader,
  index: number,
  target: LedgerTransaction,
  progress: Progress,
): Promise<LedgerCounts> {
  let certificates = 0;
  for (const batch of certificateBatches(backup, index)) {
    await target.write({ archived: await newAmong(batch, target) });
    certificates += batch.length;
    progress("certificates", certificates);
  }
  let rows = 0;
  for (const { name, bytes } of backup.parts(index, "rows")) {
    const entries = within(name, () => entriesIn(bytes.toString("latin1")));
    await target.write({ added: entries.map((entry) => ({ entry })) });
    rows += entries.length;
    progress("rows", rows);
  }
  let auditEntries = 0;
  for (const { bytes } of backup.parts(index, "audit")) {
    const auditLines = linesIn(bytes.toString());
    await target.write({ auditLines });
    auditEntries += auditLines.length;
  }
  for (const { name, bytes } of backup.parts(index, "releases"))
    await target.write({ released: linesIn(bytes.toString()).map((line) => releaseIn(line, name)) });
  await target.write(storedSettings(backup, index));
  return { rows, certificates, auditEntries };
}

/** Two text ledgers may share one archive, and each of them brings all of it. */
async function newAmong(batch: readonly ArchivedFile[], target: LedgerView): Promise<ArchivedFile[]> {
  const present = new Set(await target.archivedAmong(batch.map(({ serial }) => serial)));
  const seen = new Set<bigint>();
  for (const { serial, bytes } of batch) {
    if (seen.has(serial) || (present.has(serial) && !(await target.archived(serial))?.equals(bytes)))
      throw malformed(`the backup holds the certificate ${numberToHex(serial)} twice`);
    seen.add(serial);
  }
  return batch.filter(({ serial }) => !present.has(serial));
}

function* certificateBatches(backup: BackupReader, index: number): Generator<ArchivedFile[]> {
  const batch: ArchivedFile[] = [];
  let size = 0;
  for (const { label, bytes } of backup.parts(index, "certificates")) {
    size += bytes.length;
    if (batch.push({ serial: plainHexToNumber(label), bytes }) < BATCH && size < BATCH_BYTES) continue;
    yield batch.splice(0);
    size = 0;
  }
  if (batch.length > 0) yield batch;
}

function linesIn(text: string): string[] {
  return text.split("\n").filter(Boolean);
}

function entriesIn(text: string): LedgerEntry[] {
  PLAIN_ROWS.lastIndex = 0;
  const arePlain = PLAIN_ROWS.test(text) && PLAIN_ROWS.lastIndex === text.length;
  return linesIn(text).map(arePlain ? readPlainRow : parseRow);
}

function releaseIn(line: string, name: string): Release {
  const stored = parseJson<StoredRelease>(line, name);
  const at = parseTimeText(`${stored.at}`);
  if (at === undefined) throw malformed("a release has no date", { at: name });
  return { serial: numberIn(stored.serial, name), at, crlNumber: numberIn(stored.crlNumber, name) };
}

function numberIn(text: unknown, name: string): bigint {
  const number = typeof text === "string" ? hexToNumber(text) : undefined;
  if (number === undefined) throw malformed("a number is not hexadecimal", { at: name });
  return number;
}

export async function saveServerState(writer: BackupWriter, index: number, state: Connection): Promise<void> {
  // A backup upgrades nothing, so the tables of later schemas may be missing.
  const present = await state.tableNames();
  for (const table of [...LASTING_TABLES.keys()].filter((name) => present.includes(name))) {
    const pattern = `${ledgerPrefix(index)}server/${table}-*.jsonl`;
    await writer.addLines(pattern, stateRows(state, table), (row) => JSON.stringify(row), { secret: true });
  }
}

/** What works again after a restore, even if it was revoked, used or deactivated after the backup. */
export interface Credentials {
  readonly tokens: readonly string[];
  readonly unusedEabKeys: number;
  readonly accounts: number;
}

export async function loadServerState(
  backup: BackupReader,
  index: number,
  state: Connection,
  now: Date,
): Promise<Credentials> {
  for (const { name, label: table, bytes } of backup.parts(index, "server")) {
    const rows = linesIn(bytes.toString()).map((line) => parseJson<StateRow>(line, name));
    // The names of the table and its columns become part of a statement.
    const isField = ([column, value]: [string, unknown]): boolean =>
      /^[a-z_]+$/.test(column) && (value === null || typeof value === "string" || typeof value === "number");
    if (!LASTING_TABLES.has(table) || !rows.every((row) => Object.entries(row).every(isField)))
      throw malformed(`${quoted(name)} is not a server's table`, { at: backup.path });
    await insertStateRows(state, table, rows);
  }
  // A server would finish such an order under its stored serial, which may have been issued since.
  await state.query("UPDATE certwright_orders SET status = 'invalid', public_key = NULL WHERE status = 'processing'");
  const count = async (rows: string): Promise<number> =>
    Number((await state.query<{ count: number | string }>(`SELECT count(*) AS count FROM ${rows}`))[0]?.count);
  const tokens = await state.query<{ name: string }>(
    "SELECT name FROM certwright_tokens WHERE revoked IS NULL AND (expires IS NULL OR expires > ?) ORDER BY name",
    now.toISOString(),
  );
  return {
    tokens: tokens.map(({ name }) => name),
    unusedEabKeys: await count("certwright_eab_keys WHERE used_by IS NULL AND revoked IS NULL"),
    accounts: await count("certwright_accounts WHERE status = 'valid'"),
  };
}
