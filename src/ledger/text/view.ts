import { statSync } from "node:fs";
import { attempt } from "../../io/failure.js";
import type { CounterName, EntryQuery, LedgerEntry, LedgerView, Release, Status } from "../ledger.js";
import { Archive } from "./archive.js";
import { type IndexChunk, indexChunks, rowsOf } from "./index-file.js";
import { indexSize } from "./index-writer.js";
import { Journal } from "./journal.js";
import { readPlainRow, STATUS_LETTERS } from "./row.js";
import { RowSearch } from "./search.js";
import { readCounter, readReleases, readUniqueSubject } from "./small-files.js";

/** The files of a text ledger. A CA that never issues, or has no CRL number, may lack some. */
export interface TextLedgerPaths {
  readonly index: string;
  readonly archive?: string | undefined;
  readonly serial?: string | undefined;
  readonly crlNumber?: string | undefined;
}

export class TextView implements LedgerView {
  protected readonly archive: Archive | undefined;
  protected readonly journal: Journal;
  protected readonly attributesPath: string;
  protected readonly releasesPath: string;

  constructor(protected readonly paths: TextLedgerPaths) {
    this.archive = paths.archive === undefined ? undefined : new Archive(paths.archive);
    this.journal = new Journal(paths.index);
    this.attributesPath = `${paths.index}.attr`;
    this.releasesPath = `${paths.index}.released`;
  }

  async uniqueSubject(): Promise<boolean | undefined> {
    return readUniqueSubject(this.attributesPath);
  }

  async counter(name: CounterName): Promise<bigint | undefined> {
    const path = this.paths[name];
    return path === undefined ? undefined : readCounter(path);
  }

  async find(query: EntryQuery): Promise<LedgerEntry[]> {
    const search = new RowSearch(query);
    const found: LedgerEntry[] = [];
    for (const chunk of this.chunks()) found.push(...search.rowsIn(chunk).map(readPlainRow));
    return found;
  }

  async *entries(status?: Status): AsyncIterable<readonly LedgerEntry[]> {
    const letter = status === undefined ? "" : STATUS_LETTERS[status];
    for (const chunk of this.chunks()) {
      const rows = rowsOf(chunk).filter((row) => row.startsWith(letter));
      if (rows.length > 0) yield rows.map(readPlainRow);
    }
  }

  async archived(serial: bigint): Promise<Buffer | undefined> {
    return this.archive?.read(serial);
  }

  async archivedAmong(serials: readonly bigint[]): Promise<bigint[]> {
    return serials.filter((serial) => this.archive?.has(serial));
  }

  async *archivedSerials(): AsyncIterable<readonly bigint[]> {
    yield* this.archive?.serials() ?? [];
  }

  /** From the file itself, since OpenSSL may have written it. */
  async revision(): Promise<string> {
    const { index } = this.paths;
    const { ino, size, ctimeNs } = attempt("read", index, () => statSync(index, { bigint: true }));
    return `${ino} ${size} ${ctimeNs}`;
  }

  async releases(): Promise<Release[]> {
    return readReleases(this.releasesPath);
  }

  protected chunks(): Iterable<IndexChunk> {
    const { index } = this.paths;
    // Without the lock, the end of the file may be a row that is being added.
    return indexChunks(index, { isBeingWritten: (sizeRead) => this.journal.exists || indexSize(index) !== sizeRead });
  }
}
