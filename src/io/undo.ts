import { existsSync, lstatSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { attempt } from "./failure.js";
import { shareFolder } from "./share-access.js";

/** Runs `work`, and if it fails removes whatever has appeared at or under `paths`, new parent folders included. */
export async function leavingNothing<T>(paths: readonly string[], work: () => Promise<T>): Promise<T> {
  const roots = paths.map((path) => topmostMissing(resolve(path)));
  const before = new Set(roots.flatMap(pathsUnder));
  try {
    return await work();
  } catch (error) {
    for (const path of roots.flatMap(pathsUnder)) if (!before.has(path)) rmSync(path, { recursive: true, force: true });
    throw error;
  }
}

function topmostMissing(path: string): string {
  return existsSync(dirname(path)) ? path : topmostMissing(dirname(path));
}

function pathsUnder(path: string): string[] {
  return attempt("read", path, () => {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const names = stats?.isDirectory() ? readdirSync(path, { recursive: true, encoding: "utf8" }) : [];
    return stats === undefined ? [] : [path, ...names.map((name) => join(path, name))];
  });
}

export interface FolderOptions {
  /** The widest mode that the folder may get. Its new parents are not bound by it. */
  readonly mode?: number;
  /** A file or folder whose owner, group and rights each new folder takes, whoever runs this and whatever the umask. */
  readonly ownedLike?: string | undefined;
}

/** Makes a folder and its parents, where they are missing. A number in place of the options is the mode. */
export function makeFolder(path: string, options: number | FolderOptions = {}): void {
  const { mode = 0o777, ownedLike }: FolderOptions = typeof options === "number" ? { mode: options } : options;
  const parent = dirname(path);
  if (parent !== path && !existsSync(parent)) makeFolder(parent, { ownedLike });
  const isNew = attempt("create", path, () => mkdirSync(path, { recursive: true, mode })) !== undefined;
  if (isNew && ownedLike !== undefined) shareFolder(path, ownedLike, mode);
}
