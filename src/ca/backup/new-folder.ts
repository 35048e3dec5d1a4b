// A restored CA is put together in a hidden folder inside its own, and appears only when it is whole.
import { lchownSync, lstatSync, opendirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import { attempt } from "../../io/failure.js";
import { isAnotherUsers } from "../../io/share-access.js";
import { leavingNothing, makeFolder } from "../../io/undo.js";
import { syncFolder } from "../../io/write.js";
import { withLock } from "../../ledger/lock.js";
import { exists } from "../../ledger/text/small-files.js";
import { assertNoCaIn } from "../create.js";
import { CONFIG } from "./format.js";

const STAGE = ".restoring";
const SIGNS_OF_CA = ["pki/openssl.cnf", "pki/ca.crt", "demoCA/index.txt", "ca.crt", "ca.key"];

/** `paths` are those that the CA is going to have. A link counts as taken, so that nothing is written through one. */
export function assertRoomIn(folder: string, paths: readonly string[]): void {
  assertNoCaIn(folder);
  const names = new Set([...SIGNS_OF_CA, ...paths.filter(Boolean).map((path) => path.replace(/\/.*/s, ""))]);
  const isThere = (path: string): boolean =>
    attempt("read", path, () => lstatSync(path, { throwIfNoEntry: false })) !== undefined;
  const taken = [...names].map((name) => join(folder, name)).find(isThere);
  if (taken !== undefined)
    throw new CertwrightError("CONFLICT", `${taken} exists, and a restore overwrites nothing`, {
      hint: "choose another folder",
    });
}

/** `elsewhere` are files that `fill` makes outside the folder. After a failure, they are gone too. */
export function buildFolder<T>(
  folder: string,
  { paths, elsewhere }: { paths: readonly string[]; elsewhere: readonly string[] },
  fill: (stage: string) => Promise<T>,
): Promise<T> {
  const stage = join(folder, STAGE);
  const clear = (): void => attempt("remove", stage, () => rmSync(stage, { recursive: true, force: true }));
  return leavingNothing([...(exists(folder) ? [] : [folder]), ...elsewhere], () => {
    makeFolder(folder);
    return withLock(join(folder, CONFIG), async () => {
      assertRoomIn(folder, paths);
      // A restore that was killed has left it.
      clear();
      makeFolder(stage, { mode: 0o700 });
      try {
        const result = await fill(stage);
        moveOut(stage, folder);
        return result;
      } finally {
        clear();
      }
    });
  });
}

/** The configuration comes last, so that no command takes a part of the CA for the whole. */
function moveOut(stage: string, folder: string): void {
  attempt("write in", folder, () => {
    const names = readdirSync(stage).filter((name) => name !== CONFIG);
    assertRoomIn(folder, names);
    const owner = process.getuid?.() === 0 && isAnotherUsers(folder) ? statSync(folder) : undefined;
    if (owner) handOver(stage, owner);
    for (const name of names) renameSync(join(stage, name), join(folder, name));
    syncFolder(folder);
    renameSync(join(stage, CONFIG), join(folder, CONFIG));
    syncFolder(folder);
  });
}

/** What root restores into another user's folder is that user's. */
function handOver(path: string, owner: { uid: number; gid: number }): void {
  const folder = opendirSync(path);
  for (let file = folder.readSync(); file !== null; file = folder.readSync()) {
    if (file.isDirectory()) handOver(join(path, file.name), owner);
    lchownSync(join(path, file.name), owner.uid, owner.gid);
  }
  folder.closeSync();
}
