import {
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  type Stats,
  statSync,
  unlinkSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { descriptorNamedBy, writeAll } from "./descriptor.js";
import { attempt, ioFailure, systemCode } from "./failure.js";
import { removeFile } from "./remove.js";
import { fileModeLike, shareAccess } from "./share-access.js";

export interface FileContent {
  readonly path: string;
  /** Something large can come in pieces, so that it is never in memory twice. */
  readonly data: Buffer | string | Iterable<Buffer | string>;
  /** Readable by its owner alone, from the first byte on. */
  readonly secret?: boolean | undefined;
  /**
   * A file or folder whose owner, group and rights a new file takes, whoever runs this and whatever the umask. A file
   * that exists keeps its own.
   */
  readonly ownedLike?: string | undefined;
}

const OWNER_ONLY = 0o600;

/** Writes each file whole or not at all, and replaces none until all of them are on disk. */
export function writeFiles(...files: readonly FileContent[]): void {
  const staged: StagedFile[] = [];
  assertDistinct(files.map(({ path }) => path));
  try {
    for (const { path, data, secret, ownedLike } of files) {
      if (isStream(path)) continue;
      const file = new StagedFile(path, { secret, ownedLike });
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
  const repeated = paths.find((path) => !isStream(path) && seen.size === seen.add(destinationOf(path)).size);
  if (repeated !== undefined)
    throw new CertwrightError("USAGE", `two outputs would go to one file, ${quoted(repeated)}`);
}

/** Fails now if `path` could not be written later, so that no work is done for nothing. */
export function assertWritable(path: string): void {
  if (!isStream(path)) new StagedFile(path).discard();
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

/** The next contents of a regular file, gathered beside it and then put in its place in one step. */
export class StagedFile {
  readonly #path: string;
  readonly #target: string;
  readonly #temporary: string;
  #descriptor: number | undefined;
  #settled = false;

  /** `temporary` fixes the name of the staging file, for a caller whose lock keeps others out. */
  constructor(path: string, options: Pick<FileContent, "secret" | "ownedLike"> & { temporary?: string } = {}) {
    this.#path = path;
    this.#target = attempt("write", path, () => followLinks(path));
    const unique = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
    this.#temporary = join(dirname(this.#target), options.temporary ?? `.${basename(path).slice(0, 64)}.${unique}.tmp`);
    try {
      const existing = statSync(this.#target, { throwIfNoEntry: false });
      // A rename would get round a write-protected file, and fail late on a folder.
      if (existing !== undefined) closeSync(openSync(this.#target, constants.O_WRONLY));
      if (options.temporary !== undefined) removeFile(this.#temporary);
      this.#descriptor = openSync(this.#temporary, "wx", options.secret || existing ? OWNER_ONLY : 0o666);
      if (existing !== undefined) inheritAccess(this.#descriptor, existing, options.secret === true);
      else if (options.ownedLike !== undefined)
        shareAccess(this.#descriptor, options.ownedLike, options.secret ? () => OWNER_ONLY : fileModeLike);
    } catch (error) {
      this.discard();
      throw ioFailure("write", path, error);
    }
  }

  write(data: Buffer | string): void {
    attempt("write", this.#path, () => writeAll(this.#descriptor ?? -1, data));
  }

  /** Puts the contents on disk. After this, only `commit` and `discard` remain. */
  flush(): void {
    const descriptor = this.#descriptor;
    if (descriptor === undefined) return;
    attempt("write", this.#path, () => {
      fsyncSync(descriptor);
      this.#descriptor = undefined;
      closeSync(descriptor);
    });
  }

  commit(): void {
    this.flush();
    attempt("write", this.#path, () => {
      renameSync(this.#temporary, this.#target);
      this.#settled = true;
      syncFolder(dirname(this.#target));
    });
  }

  /** Removes what was staged. Does nothing after `commit`. */
  discard(): void {
    if (this.#settled) return;
    this.#settled = true;
    try {
      if (this.#descriptor !== undefined) closeSync(this.#descriptor);
      unlinkSync(this.#temporary);
    } catch {
      // The failure that led here is the one to report.
    }
  }
}

/** Makes a new or renamed name in `folder` survive a power cut. */
export function syncFolder(folder: string): void {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(folder, "r");
    fsyncSync(descriptor);
  } catch (error) {
    // Windows, some network file systems and write-only folders offer no way to do it.
    if (!["EISDIR", "EPERM", "EACCES", "EINVAL", "ENOTSUP"].includes(systemCode(error) ?? "")) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The file that writing to `path` would reach, even where a link's target does not exist yet. */
export function followLinks(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (systemCode(error) !== "ENOENT") throw error;
    const dangling = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
    return dangling ? followLinks(resolve(realpathSync.native(dirname(path)), readlinkSync(path))) : path;
  }
}

function inheritAccess(descriptor: number, existing: Stats, secret: boolean): void {
  try {
    fchownSync(descriptor, process.getuid?.() === 0 ? existing.uid : -1, existing.gid);
  } catch {
    // Only a member of the group may hand a file to it. The contents matter more.
  }
  if (!secret) fchmodSync(descriptor, existing.mode & 0o777);
}
