import { closeSync, openSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { descriptorNamedBy, writeAll } from "./descriptor.js";
import { attempt } from "./failure.js";
import { OutputFile } from "./output-file.js";
import { type Access, followLinks } from "./staged-file.js";

export { followLinks, StagedFile, syncFolder } from "./staged-file.js";

export interface FileContent extends Access {
  readonly path: string;
  /** Something large can come in pieces, so that it is never in memory twice. */
  readonly data: Buffer | string | Iterable<Buffer | string>;
}

/**
 * Writes each file whole or not at all, and replaces none until all of them are on disk. Hard links and mounts of a
 * file get the new contents too.
 */
export function writeFiles(...files: readonly FileContent[]): void {
  const staged: OutputFile[] = [];
  assertDistinct(files.map(({ path }) => path));
  try {
    for (const { path, data, secret, ownedLike } of files) {
      if (isStream(path)) continue;
      const file = new OutputFile(path, { secret, ownedLike });
      staged.push(file);
      for (const piece of piecesOf(data)) file.write(piece);
      file.flush();
    }
    for (const { path, data } of files) if (isStream(path)) writeToStream(path, data);
    for (const file of staged) file.commit();
  } finally {
    for (const file of staged) file.discard();
  }
}

/** The same for every spelling of a path, and for links to it. */
export function destinationOf(path: string): string {
  if (isStream(path)) return path;
  return attempt("write", path, () => {
    const target = followLinks(path);
    return join(followLinks(dirname(target)), basename(target));
  });
}

/** The last write would win, and the loser might be a new key. */
function assertDistinct(paths: readonly string[]): void {
  if (paths.length < 2) return;
  const seen = new Set<string>();
  const identityOf = (path: string): string => {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats?.ino ? `${stats.dev} ${stats.ino}` : destinationOf(path);
  };
  const repeated = paths.find((path) => !isStream(path) && seen.size === seen.add(identityOf(path)).size);
  if (repeated !== undefined)
    throw new CertwrightError("USAGE", `two outputs would go to one file, ${quoted(repeated)}`);
}

/** Fails now if `path` could not be written later, so that no work is done for nothing. */
export function assertWritable(path: string): void {
  if (!isStream(path)) new OutputFile(path).discard();
}

/** A pipe, terminal or device: it takes bytes but cannot be replaced. */
export function isStream(path: string): boolean {
  if (descriptorNamedBy(path) !== undefined) return true;
  const stats = attempt("write", path, () => statSync(path, { throwIfNoEntry: false }));
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

function piecesOf(data: FileContent["data"]): Iterable<Buffer | string> {
  return typeof data === "string" || Buffer.isBuffer(data) ? [data] : data;
}

function writeToStream(path: string, data: FileContent["data"]): void {
  attempt("write", path, () => {
    const inherited = descriptorNamedBy(path);
    const descriptor = inherited ?? openSync(path, "w");
    try {
      for (const piece of piecesOf(data)) writeAll(descriptor, piece);
    } finally {
      if (inherited === undefined) closeSync(descriptor);
    }
  });
}
