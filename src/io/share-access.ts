// New files and folders take after a model, so that one run as root does not shut out the user who usually runs the CA.
import { closeSync, constants, fchmodSync, fchownSync, fstatSync, openSync, statSync } from "node:fs";

/** Gives a new folder, or a new and empty file, the owner and group of `model` and a mode made from its mode. */
export function shareAccess(descriptor: number, model: string, modeFrom: (mode: number) => number): void {
  try {
    const own = fstatSync(descriptor);
    if (own.isFile() && (own.size > 0 || own.nlink > 1)) return;
    const { mode, uid, gid } = statSync(model);
    fchmodSync(descriptor, modeFrom(mode));
    fchownSync(descriptor, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    // The file is another user's, who has shared it already, or the model is yet to be made.
  }
}

/** Whoever may read the model may read the file, and its group may write it too if it may write the model. */
export function fileModeLike(mode: number): number {
  return 0o600 | (mode & 0o064);
}

/** For a folder that has just been made. `widest` bounds its mode. */
export function shareFolder(path: string, model: string, widest = 0o777): void {
  let descriptor: number;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  } catch {
    // Windows opens no folder, and passes rights on by itself.
    return;
  }
  const searchable = (mode: number): number => (mode & 0o011) | ((mode & 0o044) >> 2);
  shareAccess(
    descriptor,
    model,
    (mode) => ((0o700 | fileModeLike(mode) | searchable(mode)) & widest) | (mode & 0o2000),
  );
  closeSync(descriptor);
}

/** `path`, if it is another user's. What one adds to a folder of one's own is left to the umask. */
export function ifAnotherUsers(path: string): string | undefined {
  return isAnotherUsers(path) ? path : undefined;
}

export function isAnotherUsers(path: string): boolean {
  const owner = statSync(path, { throwIfNoEntry: false })?.uid;
  return owner !== undefined && owner !== (process.getuid?.() ?? owner);
}
