// The two ways to change index.txt: add to its end, or write it anew.
import { closeSync, fsyncSync, ftruncateSync, openSync, readSync, statSync, unlinkSync } from "node:fs";
import { numberToHex } from "../../base/hex.js";
import { writeAll } from "../../io/descriptor.js";
import { attempt } from "../../io/failure.js";
import type { LedgerEntry } from "../ledger.js";
import type { IndexChunk } from "./index-file.js";
import { replaceFile } from "./replace.js";
import { formatRow } from "./row.js";
import { RowSearch, serialField } from "./row-search.js";

function withIndex<T>(path: string, flags: string, work: (descriptor: number) => T): T {
  return attempt("write", path, () => {
    const descriptor = openSync(path, flags);
    try {
      return work(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

export function indexSize(path: string): number {
  return attempt("read", path, () => statSync(path).size);
}

export function appendRows(path: string, rows: string): void {
  // After a crash in `replaceFile`, index.txt.old can be a second name of the index. It must not grow too.
  const [index, old] = [path, `${path}.old`].map((name) => statSync(name, { bigint: true, throwIfNoEntry: false }));
  if (old?.ino === index?.ino) attempt("remove", `${path}.old`, () => unlinkSync(`${path}.old`));
  withIndex(path, "a", (descriptor) => {
    writeAll(descriptor, rows);
    fsyncSync(descriptor);
  });
}

export function truncateIndex(path: string, size: number): void {
  withIndex(path, "r+", (descriptor) => {
    ftruncateSync(descriptor, size);
    fsyncSync(descriptor);
  });
}

/** Cuts off a last row that a crash left half written, if it is the start of one of `rows`. */
export function dropTornRow(path: string, rows: string): void {
  const size = indexSize(path);
  const tail = Buffer.alloc(Math.min(size, rows.length + 1));
  withIndex(path, "r", (descriptor) => readSync(descriptor, tail, 0, tail.length, size - tail.length));
  const lastLine = tail.toString("latin1", tail.lastIndexOf("\n") + 1);
  // After a power cut, some file systems show zeros where the data had not arrived.
  const [written = ""] = lastLine.split("\0", 1);
  if (lastLine !== "" && `\n${rows}`.includes(`\n${written}`)) truncateIndex(path, size - lastLine.length);
}

/** Writes the index anew from `chunks`, with `updated` in place of the rows that have their serials. */
export function rewriteIndex(
  path: string,
  chunks: (passOver: RegExp | undefined) => Iterable<IndexChunk>,
  updated: readonly LedgerEntry[],
): void {
  const search = new RowSearch({ serials: updated.map(({ serial }) => serial) });
  const bySerial = new Map(updated.map((entry) => [numberToHex(entry.serial), entry]));
  const replaceRow = (row: string): string => {
    const entry = bySerial.get(serialField(row));
    return entry === undefined ? row : formatRow(entry);
  };
  function* pieces(): Generator<string> {
    for (const chunk of chunks(search.passOver)) {
      yield chunk.isPassedOver ? chunk.text : chunk.text.replace(/^[VRE]\t.*/gm, replaceRow);
    }
  }
  replaceFile(path, pieces(), { keepOld: true, index: path });
}
