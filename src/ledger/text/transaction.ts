// Writes to a text ledger, in an order that leaves it usable wherever the process stops. See docs/ledgers.md.
import { CertwrightError } from "../../base/errors.js";
import type { ArchivedFile, CounterName, LedgerChanges, LedgerTransaction, NewEntry } from "../ledger.js";
import { Archive } from "./archive.js";
import { type IndexChunk, indexChunks } from "./index-file.js";
import { appendRows, dropTornRow, indexSize, rewriteIndex, truncateIndex } from "./index-writer.js";
import { replaceFile } from "./replace.js";
import { formatRow } from "./row.js";
import { formatCounter, formatReleases, formatUniqueSubject } from "./small-files.js";
import { TextView } from "./view.js";

export class TextTransaction extends TextView implements LedgerTransaction {
  /** Whether the index may be appended to as it is. Known once it has been read to its end. */
  #indexIsClean: boolean | undefined;

  /** A row in the index is what makes a certificate issued. Those that got one are archived, the others forgotten. */
  async finishInterruptedWrite(): Promise<void> {
    if (!this.journal.exists) return;
    const { rows, archiveFolder, files } = this.journal.read();
    dropTornRow(this.paths.index, rows);
    if (archiveFolder !== undefined) {
      const recorded = await this.find({ serials: files.map(({ serial }) => serial) });
      const pendingRows = new Set(rows.split("\n"));
      // OpenSSL may have run since, so a row counts only if it is still about the same certificate.
      const ours = recorded.filter(
        (entry) =>
          pendingRows.has(formatRow({ ...entry, status: "valid", revocation: undefined })) ||
          pendingRows.has(formatRow(entry)),
      );
      const serials = new Set(ours.map(({ serial }) => serial));
      // The configured folder serves if the CA was moved or restored elsewhere in the meantime.
      const archive = [new Archive(archiveFolder), this.archive].find((candidate) => candidate?.exists);
      archive?.store(files.filter(({ serial }) => serials.has(serial) && !archive.has(serial)));
    }
    this.journal.end();
  }

  async write(changes: LedgerChanges): Promise<void> {
    const { added = [], archived = [], updated = [], released = [], counters = {}, uniqueSubject } = changes;
    const files = added.flatMap(({ entry, archive }) => (archive ? [{ serial: entry.serial, bytes: archive }] : []));
    if (files.length + archived.length > 0) this.#requireArchive().assertRoomFor([...files, ...archived]);
    const mustRewrite = updated.length > 0 || (added.length > 0 && !this.#isClean());

    // Counters go first: a number that is skipped does no harm, and one that is used twice does.
    for (const [name, value] of Object.entries(counters)) {
      replaceFile(this.#counterPath(name as CounterName), [formatCounter(value)], { keepOld: true });
    }
    if (uniqueSubject !== undefined && uniqueSubject !== (await this.uniqueSubject())) {
      replaceFile(this.attributesPath, [formatUniqueSubject(uniqueSubject)], { keepOld: true });
    }
    // Before the row changes, since a release counts only for a certificate that is no longer revoked.
    if (released.length > 0) {
      replaceFile(this.releasesPath, [formatReleases([...(await this.releases()), ...released])], { keepOld: false });
    }
    if (mustRewrite) {
      rewriteIndex(this.paths.index, this.chunks(), updated);
      this.#indexIsClean = true;
    }
    if (added.length > 0) this.#add(added, files);
    if (archived.length > 0) this.#requireArchive().store(archived);
  }

  #add(added: readonly NewEntry[], files: readonly ArchivedFile[]): void {
    const { index } = this.paths;
    const rows = added.map(({ entry }) => `${formatRow(entry)}\n`).join("");
    const archive = files.length === 0 ? undefined : this.#requireArchive();
    const sizeBefore = indexSize(index);
    try {
      this.journal.begin({ rows, archiveFolder: archive?.folder, files });
      appendRows(index, rows);
      archive?.store(files);
      this.journal.end();
    } catch (error) {
      try {
        archive?.withdraw(files);
        truncateIndex(index, sizeBefore);
        this.journal.end();
      } catch {
        // The journal is still there, and the next command settles it.
      }
      throw error;
    }
  }

  protected override *chunks(): Generator<IndexChunk> {
    let clean = true;
    for (const chunk of indexChunks(this.paths.index)) {
      clean &&= chunk.asStored;
      yield chunk;
    }
    this.#indexIsClean = clean;
  }

  #isClean(): boolean {
    if (this.#indexIsClean === undefined) for (const _ of this.chunks());
    return this.#indexIsClean === true;
  }

  #requireArchive(): Archive {
    if (this.archive !== undefined) return this.archive;
    throw new CertwrightError("CONFIG", "new_certs_dir is not set, so there is nowhere to keep certificates");
  }

  #counterPath(name: CounterName): string {
    const path = this.paths[name];
    if (path !== undefined) return path;
    throw new CertwrightError("CONFIG", `${name.toLowerCase()} is not set, so there is nowhere to keep that number`);
  }
}
