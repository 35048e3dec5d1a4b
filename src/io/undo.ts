import { existsSync, lstatSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { attempt } from "./failure.js";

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

export function makeFolder(path: string, mode = 0o777): void {
  attempt("create", path, () => {
    mkdirSync(dirname(path), { recursive: true });
    mkdirSync(path, { recursive: true, mode });
  });
}
