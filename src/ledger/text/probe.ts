// Finds what would stop the next write to a text ledger, without making one.
import { dirname } from "node:path";
import { attempt, isDenied } from "../../io/failure.js";
import { probeFile, probeFolder, probeSpace } from "../../io/probe.js";
import { stampOf } from "../../io/stamp.js";
import { followLinks } from "../../io/write.js";
import { probeLock } from "../lock.js";
import { AuditFile } from "./audit-file.js";
import { indexChunks } from "./index-file.js";
import { Journal } from "./journal.js";
import { readCounter, readReleases, readUniqueSubject } from "./small-files.js";
import type { TextLedgerPaths } from "./view.js";

export function textProbe({ index, archive, serial, crlNumber }: TextLedgerPaths): () => Promise<void> {
  const journal = new Journal(index);
  const counters = [serial, crlNumber].filter((path) => path !== undefined);
  let soundIndex: string | undefined;

  function readRows(): void {
    const stamp = stampOf(index);
    if (stamp === soundIndex) return;
    const isBeingWritten = (): boolean => journal.exists || stampOf(index) !== stamp;
    for (const _ of indexChunks(index, { isBeingWritten }));
    soundIndex = stamp;
  }

  function readJournal(): void {
    try {
      if (journal.exists) journal.read();
    } catch (error) {
      // A write that was under way has ended meanwhile.
      if (((error as Error).cause as NodeJS.ErrnoException | undefined)?.code !== "ENOENT") throw error;
    }
  }

  return async () => {
    const replaced = [index, ...counters];
    const folders = new Set(replaced.map((path) => dirname(attempt("write", path, () => followLinks(path)))));
    folders.add(dirname(index));
    if (archive !== undefined) folders.add(archive);
    damageFirst([
      readRows,
      readJournal,
      () => readUniqueSubject(`${index}.attr`),
      () => readReleases(`${index}.released`),
      ...counters.map((path) => () => readCounter(path)),
      ...replaced.map((path) => () => probeFile(path)),
      ...[...folders].map((folder) => () => {
        probeFolder(folder);
        probeSpace(folder);
      }),
      () => new AuditFile(index).assertWritable(),
      () => probeLock(index),
    ]);
  };
}

/** A lack of rights is thrown last, so that it hides no damage from someone who may only read. */
function damageFirst(checks: readonly (() => unknown)[]): void {
  let denial: unknown;
  for (const check of checks) {
    try {
      check();
    } catch (error) {
      if (!isDenied(error)) throw error;
      denial ??= error;
    }
  }
  if (denial !== undefined) throw denial;
}
