import { closeSync, copyFileSync, fsyncSync, mkdtempSync, openSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt } from "../../io/failure.js";
import { fileModeLike, shareAccess, shareFolder } from "../../io/share-access.js";
import { StagedFile, syncFolder, writeFiles } from "../../io/write.js";
import type { LedgerView } from "../../ledger/ledger.js";
import { formatRow } from "../../ledger/text/row.js";
import { SalvageTransaction } from "../../ledger/text/salvage.js";
import { formatCounter } from "../../ledger/text/small-files.js";

/** Saves the rows and counters in a new folder under `parent`, and returns its path. A repair never changes the archive. */
export async function backUp(view: LedgerView, parent: string, now: Date): Promise<string> {
  const stamp = now.toISOString().replace(/[-:]|\.\d+/g, "");
  const folder = attempt("write in", parent, () => mkdtempSync(join(parent, `backup-${stamp}-`)));
  shareFolder(folder, parent, 0o700);
  if (view instanceof SalvageTransaction)
    for (const path of view.files) copyDurably(path, join(folder, basename(path)));
  else await exportAsText(view, folder);
  attempt("write in", parent, () => [folder, parent].forEach(syncFolder));
  return folder;
}

function copyDurably(from: string, to: string): void {
  attempt("write", to, () => {
    const descriptor = openSync(to, "wx");
    try {
      shareAccess(descriptor, dirname(to), fileModeLike);
      copyFileSync(from, to);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

async function exportAsText(view: LedgerView, folder: string): Promise<void> {
  const index = new StagedFile(join(folder, "index.txt"), { ownedLike: folder });
  try {
    for await (const batch of view.entries()) index.write(batch.map((entry) => `${formatRow(entry)}\n`).join(""));
    index.commit();
  } finally {
    index.discard();
  }
  for (const name of ["serial", "crlNumber"] as const) {
    const value = await view.counter(name);
    if (value !== undefined)
      writeFiles({ path: join(folder, name.toLowerCase()), data: formatCounter(value), ownedLike: folder });
  }
}
