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
import { writeAll } from "./descriptor.js";
import { attempt, ioFailure, systemCode } from "./failure.js";
import { removeFile } from "./remove.js";
import { fileModeLike, shareAccess } from "./share-access.js";

export interface Access {
  /** Readable by its owner alone, from the first byte on. */
  readonly secret?: boolean | undefined;
  /**
   * A file or folder whose owner, group and rights a new file takes, whoever runs this and whatever the umask. A file
   * that exists keeps its own.
   */
  readonly ownedLike?: string | undefined;
}

const OWNER_ONLY = 0o600;

/** The next contents of a regular file, gathered beside it and then put in its place in one step. */
export class StagedFile {
  readonly #path: string;
  readonly #target: string;
  readonly temporary: string;
  #descriptor: number | undefined;
  #settled = false;

  /** `temporary` fixes the name of the staging file, for a caller whose lock keeps others out. */
  constructor(path: string, options: Access & { temporary?: string } = {}) {
    this.#path = path;
    this.#target = attempt("write", path, () => followLinks(path));
    const unique = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
    this.temporary = join(dirname(this.#target), options.temporary ?? `.${basename(path).slice(0, 64)}.${unique}.tmp`);
    try {
      const existing = statSync(this.#target, { throwIfNoEntry: false });
      // A rename would get round a write-protected file, and fail late on a folder.
      if (existing !== undefined) closeSync(openSync(this.#target, constants.O_WRONLY));
      if (options.temporary !== undefined) removeFile(this.temporary);
      this.#descriptor = openSync(this.temporary, "wx", options.secret || existing ? OWNER_ONLY : 0o666);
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
      renameSync(this.temporary, this.#target);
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
      unlinkSync(this.temporary);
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
