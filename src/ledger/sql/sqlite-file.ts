// A SQLite database as files: whether they are still the ones that were opened, and how they may be opened.
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  lchownSync,
  lstatSync,
  openSync,
  statSync,
  unlinkSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CertwrightError } from "../../base/errors.js";
import { attempt, isDenied, systemCode } from "../../io/failure.js";
import { probeFile, probeFolder, probeSpace } from "../../io/probe.js";
import { fileModeLike, ifAnotherUsers, isAnotherUsers, shareAccess } from "../../io/share-access.js";
import { stampOf } from "../../io/stamp.js";
import { followLinks } from "../../io/write.js";

/** How to read without the right to write. */
export interface ReadOnlyAccess {
  readonly url: URL;
  /** To be run before anything else. */
  readonly setup: string;
  /** False once a writer may have changed what this connection, which then has no lock, is reading. */
  isIntact(): boolean;
}

/** Makes an empty database, unless the file is there. SQLite gives its side files the same owner and mode. */
export function createSqliteFile(path: string, options: { ownedLike?: string | undefined; secret?: boolean }): void {
  const { ownedLike, secret } = options;
  attempt("create", `sqlite:${path}`, () => {
    try {
      const descriptor = openSync(followLinks(path), "wx", secret ? 0o600 : 0o644);
      if (ownedLike !== undefined) shareAccess(descriptor, ownedLike, secret ? () => 0o600 : fileModeLike);
      closeSync(descriptor);
    } catch (error) {
      if (systemCode(error) !== "EEXIST") throw error;
    }
  });
}

/** It never opens an existing file itself: closing that would drop this process's locks on it. */
export class SqliteFile {
  readonly name: string;
  /** Absolute, so that a later change of folder does no harm. */
  readonly #path: string;
  /** The inodes that open connections hold, by path. */
  readonly #held = new Map<string, string | undefined>();

  constructor(path: string) {
    this.name = `sqlite:${path}`;
    this.#path = resolve(path);
  }

  /** For a connection that may write, but not create. */
  get url(): URL {
    return this.#url("mode=rw");
  }

  /** Only a database that has never been open here may be new. */
  createIfNew(): void {
    if (this.#held.size > 0 || existsSync(this.#path)) return;
    createSqliteFile(this.#path, { ownedLike: ifAnotherUsers(dirname(this.#path)) });
  }

  /** Notes which files a connection has just opened. SQLite removes no log while a connection has it open. */
  hold({ withLog }: { withLog: boolean }): void {
    const [log, sharedMemory] = this.#sideFiles();
    for (const path of withLog ? [this.#path, log] : [this.#path])
      if (!this.#held.has(path)) this.#held.set(path, this.#inodeOf(path));
    if (!withLog || process.getuid?.() === 0) return;
    try {
      // SQLite hands its side files over only when it runs as root.
      const { gid } = statSync(this.#path);
      for (const path of [log, sharedMemory]) if (lstatSync(path).gid !== gid) lchownSync(path, -1, gid);
    } catch {
      // They are another user's, or we are not in that group.
    }
  }

  /** Open connections would go on with files that no one else sees. */
  assertInPlace(): void {
    for (const [path, inode] of this.#held) {
      const present = this.#inodeOf(path);
      if (present === inode) continue;
      const what = path === this.#path ? "database" : "write-ahead log of";
      const message = `the ${what} ${this.name} was ${present ? "replaced" : "removed"} while it was open`;
      throw new CertwrightError("LEDGER", message, { hint: "start again once the right file is in place" });
    }
  }

  assertWritable(): void {
    attempt("read", this.#path, () => accessSync(this.#path, constants.R_OK));
    probeFile(this.#path);
    for (const path of this.#sideFiles()) {
      if (existsSync(path)) probeFile(path);
      else probeFolder(dirname(path));
    }
  }

  probe(): void {
    this.assertInPlace();
    this.assertWritable();
    probeSpace(this.#path);
  }

  isReadOnly(): boolean {
    try {
      this.assertWritable();
      return false;
    } catch (error) {
      if (isDenied(error)) return true;
      throw error;
    }
  }

  /** Left to itself, SQLite would fail in a read-only folder, and elsewhere make side files that shut the owner out. */
  readOnlyAccess(): ReadOnlyAccess {
    const [log, sharedMemory] = this.#sideFiles();
    const stamp = stampOf(this.#path);
    const logStamp = stampOf(log);
    const isLogEmpty = !statSync(log, { throwIfNoEntry: false })?.size;
    for (const path of isLogEmpty ? [this.#path] : [this.#path, log])
      attempt("read", path, () => accessSync(path, constants.R_OK));
    const isUnchanged = (): boolean => stampOf(this.#path) === stamp;
    if (isLogEmpty) return { url: this.#url("immutable=1"), setup: "", isIntact: isUnchanged };
    if (existsSync(sharedMemory)) return { url: this.#url("mode=ro&readonly_shm=1"), setup: "", isIntact: () => true };
    // A copy that has the log but not its index. In exclusive mode, SQLite builds that in memory.
    return {
      url: this.#url("mode=ro&vfs=unix-none"),
      setup: "PRAGMA locking_mode = EXCLUSIVE;",
      isIntact: () => isUnchanged() && stampOf(log) === logStamp,
    };
  }

  /** If the last writer leaves just as a reader comes, SQLite makes an empty log that only the reader could use. */
  removeReadersLog(): void {
    const [log] = this.#sideFiles();
    const stats = lstatSync(log, { throwIfNoEntry: false });
    const isReaders = isAnotherUsers(this.#path) || ((stats?.mode ?? 0) & 0o200) === 0;
    if (stats?.size !== 0 || isAnotherUsers(log) || !isReaders) return;
    try {
      unlinkSync(log);
    } catch {
      // Then the folder is read-only, and the log is not ours.
    }
  }

  #url(parameters: string): URL {
    return new URL(`?${parameters}`, pathToFileURL(this.#path));
  }

  #sideFiles(): [log: string, sharedMemory: string] {
    const real = attempt("read", this.#path, () => followLinks(this.#path));
    return [`${real}-wal`, `${real}-shm`];
  }

  #inodeOf(path: string): string | undefined {
    const stats = attempt("read", path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
    return stats && `${stats.dev} ${stats.ino}`;
  }
}
