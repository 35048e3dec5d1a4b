// A change to several of a CA's files that happens whole or not at all. It is written down first, and from then on
// whoever comes next finishes it.
import { symlinkSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import type { CaSection } from "../../config/ca-section.js";
import { attempt } from "../../io/failure.js";
import { removeFile } from "../../io/remove.js";
import { makeFolder } from "../../io/undo.js";
import { assertWritable, syncFolder, writeFiles } from "../../io/write.js";
import { type AuditEvent, parseAuditLine } from "../../ledger/audit-chain.js";
import { withLock } from "../../ledger/lock.js";
import { openCaLedger } from "../ledger-binding.js";
import { CHANGE_JOURNAL, headerLine, StateFolder, splitHeader } from "../state-folder.js";

export interface FileChange {
  readonly path: string;
  /** Undefined removes the file. */
  readonly data: Buffer | string | undefined;
  readonly secret?: boolean | undefined;
  /** Once the file is removed, a symbolic link to this takes its place. */
  readonly linkTo?: string | undefined;
}

interface Journal {
  /** Paths start from the state folder, so that the CA may be moved meanwhile. */
  readonly files: readonly {
    readonly path: string;
    readonly base64?: string | undefined;
    readonly secret?: boolean | undefined;
    readonly linkTo?: string | undefined;
  }[];
  readonly event: AuditEvent;
}

/** The files are written in order. A key that moves has to come before the one that takes its place. */
export async function changeFiles(section: CaSection, files: readonly FileChange[], event: AuditEvent): Promise<void> {
  const state = StateFolder.of(section);
  state.make();
  for (const { path, data, secret } of files) {
    if (data === undefined) continue;
    makeFolder(dirname(path), { mode: secret ? 0o700 : 0o777, ownedLike: state.path });
    assertWritable(path);
  }
  const journal: Journal = {
    files: files.map(({ path, data, secret, linkTo }) => ({
      path: relative(state.path, path),
      base64: data === undefined ? undefined : Buffer.from(data).toString("base64"),
      secret,
      linkTo,
    })),
    event,
  };
  await withLock(state.file(CHANGE_JOURNAL), async () => {
    state.write(CHANGE_JOURNAL, headerLine(journal), { secret: true });
    await finish(section, state);
  });
}

/** The CA's section, once any change that is under way or was interrupted is finished. That may rewrite the configuration. */
export async function settledSection(find: () => CaSection): Promise<CaSection> {
  const section = find();
  const state = section.setting("database") && StateFolder.of(section);
  if (!state?.hasPendingChange) return section;
  await withLock(state.file(CHANGE_JOURNAL), () => finish(section, state));
  return find();
}

async function finish(section: CaSection, state: StateFolder): Promise<void> {
  const path = state.file(CHANGE_JOURNAL);
  const bytes = state.read(CHANGE_JOURNAL);
  if (bytes === undefined) return;
  const journal = splitHeader<Journal>(bytes, path)?.header;
  if (journal === undefined)
    throw new CertwrightError("LEDGER", "the record of an interrupted change of issuer cannot be read", { at: path });
  for (const { path: name, base64, secret, linkTo } of journal.files) {
    const target = resolve(state.path, name);
    if (base64 === undefined) remove(target);
    else writeFiles({ path: target, data: Buffer.from(base64, "base64"), secret, ownedLike: dirname(target) });
    if (linkTo !== undefined) link(target, linkTo);
  }
  await recordOnce(section, journal.event);
  remove(path);
}

function remove(path: string): void {
  attempt("remove", path, () => {
    removeFile(path);
    syncFolder(dirname(path));
  });
}

function link(path: string, target: string): void {
  attempt("create", path, () => {
    symlinkSync(target, path);
    syncFolder(dirname(path));
  });
}

async function recordOnce(section: CaSection, event: AuditEvent): Promise<void> {
  const ledger = await openCaLedger(section);
  const record = ledger.transact(async (transaction) => {
    const latest = (await transaction.auditPage(100)).items.map(parseAuditLine);
    const isThere = latest.some(
      (entry) => entry?.action === event.action && entry.at === event.at && entry.detail === printable(event.detail),
    );
    if (!isThere) await transaction.write({ events: [event] });
  });
  await record.finally(() => ledger.close());
}
