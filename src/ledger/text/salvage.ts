// A text ledger as the doctor sees it: the index may be damaged or gone, and is replaced in one step.
import { existsSync } from "node:fs";
import type { LedgerChanges } from "../ledger.js";
import { type DamagedRow, type IndexChunk, indexChunks } from "./index-file.js";
import { rewriteIndex } from "./index-writer.js";
import { formatRow } from "./row.js";
import { exists } from "./small-files.js";
import { TextTransaction } from "./transaction.js";

export interface IndexCondition {
  readonly missing: boolean;
  /** Readable here, but not as OpenSSL writes it. */
  readonly untidy: boolean;
  readonly damaged: readonly DamagedRow[];
}

export class SalvageTransaction extends TextTransaction {
  condition(): IndexCondition {
    const damaged: DamagedRow[] = [];
    const missing = !exists(this.paths.index);
    let untidy = false;
    for (const { asStored } of missing ? [] : indexChunks(this.paths.index, { onDamage: (row) => damaged.push(row) })) {
      untidy ||= !asStored;
    }
    return { missing, untidy, damaged };
  }

  /** Every file that a repair could change or that tells of the past. */
  get files(): string[] {
    const { index, serial, crlNumber } = this.paths;
    const all = [index, `${index}.old`, this.attributesPath, this.releasesPath, this.journal.path, serial, crlNumber];
    return all.filter((path): path is string => path !== undefined && existsSync(path));
  }

  /** The index before its last rewrite, which may remember revocations. */
  get previous(): SalvageTransaction {
    return new SalvageTransaction({ index: `${this.paths.index}.old` });
  }

  override async finishInterruptedWrite(): Promise<void> {
    if (exists(this.paths.index)) await super.finishInterruptedWrite();
  }

  /** Damaged rows are left out. No moment shows an index without them that lacks their replacements too. */
  override async write({ added = [], updated = [], ...small }: LedgerChanges): Promise<void> {
    // The audit trail comes first here, so a repair that a crash cuts short is on it too.
    await super.write(small);
    const rows = added.map(({ entry }) => `${formatRow(entry)}\n`).join("");
    const present = this.chunks();
    function* chunks(): Generator<IndexChunk> {
      yield* present;
      yield { text: rows, asStored: false };
    }
    rewriteIndex(this.paths.index, chunks, updated);
  }

  protected override *chunks(passOver?: RegExp): Generator<IndexChunk> {
    if (exists(this.paths.index)) yield* indexChunks(this.paths.index, { passOver, onDamage: () => {} });
  }
}
