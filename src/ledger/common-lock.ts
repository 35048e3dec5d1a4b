// NAME.lock. Earlier releases lock that file, so it is taken too. But users' scripts use the name as well, and a file
// of theirs is never changed, removed or waited for.
import { constants, fstatSync, futimesSync, lstatSync, openSync, readFileSync } from "node:fs";
import { systemCode } from "../io/failure.js";
import { type Lock, LockFile, NO_LOCK, shareLock } from "../io/lock-file.js";

/** The modification time that marks a file as ours, even after a kill. A script that writes or touches it ends that. */
const OUR_MARK = new Date(1000);
/** Asking the kernel for its locks takes some 10 ms, so it is not done for a file that was there only for a moment. */
const A_MOMENT_SECONDS = 0.1;

/** Only under our own lock. Undefined while an earlier release holds it. */
export function tryCommonLock(guardedFile: string): Lock | undefined {
  const path = `${guardedFile}.lock`;
  const { O_RDWR, O_CREAT, O_EXCL, O_NOFOLLOW } = constants;
  const present = lstatSync(path, { throwIfNoEntry: false });
  // An earlier release cannot use such a file either.
  if (present !== undefined && (!present.isFile() || present.size > 0)) return NO_LOCK;
  let descriptor: number;
  try {
    descriptor = openSync(path, O_RDWR | O_NOFOLLOW | (present ? 0 : O_CREAT | O_EXCL), 0o600);
  } catch (error) {
    return systemCode(error) === (present ? "ENOENT" : "EEXIST") ? undefined : NO_LOCK;
  }
  if (present === undefined) {
    futimesSync(descriptor, OUR_MARK, OUR_MARK);
    shareLock(descriptor, guardedFile);
  }
  const { ino } = fstatSync(descriptor, { bigint: true });
  const since = process.uptime();
  const file = new LockFile(path, descriptor);
  try {
    if (!file.tryLock()) return scriptLocks(ino).some((kind) => kind !== "FLOCK") ? NO_LOCK : undefined;
  } catch {
    // A script has written to it meanwhile.
    return NO_LOCK;
  }
  return {
    release() {
      const isOurs = file.isCurrent() && fstatSync(descriptor).mtimeMs === OUR_MARK.getTime();
      const wasBrief = present === undefined && process.uptime() - since < A_MOMENT_SECONDS;
      if (isOurs && (wasBrief || scriptLocks(ino).length === 0)) file.release();
      else file.close();
    },
  };
}

/** The kinds of the locks on an inode that start at its first byte, as SQLite's never do. Only Linux tells. */
function scriptLocks(inode: bigint): string[] {
  try {
    const locks = readFileSync("/proc/locks", "latin1").matchAll(/^\d+: (\w+) .*:(\d+) 0 \w+$/gm);
    return [...locks].filter(([, , own]) => own === `${inode}`).map(([, kind = ""]) => kind);
  } catch {
    return [];
  }
}
