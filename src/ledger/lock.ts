// A lock between processes that the kernel frees when its holder dies. Node has no flock, but SQLite brings one.
import { closeSync, constants, fstatSync, openSync, statSync, unlinkSync } from "node:fs";
import { Turns } from "../base/turns.js";
import { attempt, ioFailure } from "../io/failure.js";
import { probeFile } from "../io/probe.js";
import { shareAccess } from "../io/share-access.js";
import { followLinks } from "../io/write.js";
import { type BareDatabase, lockDeadline, openBareSqlite, whenFree } from "./sqlite-driver.js";

/** A POSIX lock belongs to the whole process, so its tasks take turns before they touch the file. */
const turnsByPath = new Map<string, Turns>();

/** Runs `work` while no other certwright works on `guardedFile`. The lock file is there only meanwhile. */
export async function withLock<T>(guardedFile: string, work: () => Promise<T>): Promise<T> {
  const path = `${attempt("lock", guardedFile, () => followLinks(guardedFile))}.lock`;
  const turns = turnsByPath.get(path) ?? new Turns();
  turnsByPath.set(path, turns);
  return turns.take(async () => {
    const lock = await acquire(path, guardedFile);
    try {
      return await work();
    } finally {
      lock.release();
    }
  });
}

/** Throws if what is at the lock's path would stop `withLock`. */
export function probeLock(guardedFile: string): void {
  probeFile(`${attempt("lock", guardedFile, () => followLinks(guardedFile))}.lock`);
}

async function acquire(path: string, guardedFile: string): Promise<LockFile> {
  const deadline = lockDeadline();
  for (;;) {
    const file = new LockFile(path, guardedFile);
    try {
      await file.lock(deadline);
      if (file.isCurrent()) return file;
    } catch (error) {
      if (file.isCurrent()) {
        file.close();
        throw ioFailure("lock", path, error);
      }
    }
    // The last holder removed the file that we waited on, so that lock guards nothing.
    file.close();
  }
}

class LockFile {
  /** Held open so that the inode's number cannot pass to another file while we compare by it. */
  readonly #descriptor: number;
  #database: BareDatabase | undefined;

  constructor(
    private readonly path: string,
    guardedFile: string,
  ) {
    const { O_RDWR, O_CREAT, O_NOFOLLOW } = constants;
    this.#descriptor = attempt("lock", path, () => openSync(path, O_RDWR | O_CREAT | O_NOFOLLOW, 0o600));
    // Whoever may write the guarded file may take its lock, even one that a killed root process left. No one else may.
    shareAccess(this.#descriptor, guardedFile, (mode) => 0o600 | (mode & 0o022) | ((mode & 0o022) << 1));
  }

  async lock(deadline: number): Promise<void> {
    const database = await openBareSqlite(this.path);
    this.#database = database;
    await whenFree(this.path, () => database.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE"), deadline);
  }

  isCurrent(): boolean {
    const named = statSync(this.path, { bigint: true, throwIfNoEntry: false });
    return named?.ino === fstatSync(this.#descriptor, { bigint: true }).ino;
  }

  release(): void {
    try {
      unlinkSync(this.path);
    } catch {
      // Windows keeps an open file. One that stays is simply used again.
    }
    this.close();
  }

  close(): void {
    this.#database?.close();
    closeSync(this.#descriptor);
  }
}
