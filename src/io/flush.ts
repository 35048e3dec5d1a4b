import { closeSync, fsync, openSync } from "node:fs";
import { promisify } from "node:util";
import { ioFailure } from "./failure.js";

const AT_ONCE = 64;

/** Puts files that have been written on disk, many at a time. */
export async function flushFiles(paths: readonly string[]): Promise<void> {
  const flush = promisify(fsync);
  const queue = paths.values();
  async function work(): Promise<void> {
    for (const path of queue) {
      try {
        const descriptor = openSync(path, "r+");
        await flush(descriptor).finally(() => closeSync(descriptor));
      } catch (error) {
        throw ioFailure("write", path, error);
      }
    }
  }
  // All of them end before a failure is reported, since the caller then removes the files.
  const failure = (await Promise.allSettled(Array.from({ length: AT_ONCE }, work))).find(
    ({ status }) => status === "rejected",
  );
  if (failure?.status === "rejected") throw failure.reason;
}
