import { fchmodSync, fchownSync, fstatSync, statSync } from "node:fs";

/**
 * Gives a new, empty file the owner and group of `model`, and a mode made from its mode. So one run as root does not
 * shut out the user who usually runs the CA.
 */
export function shareAccess(descriptor: number, model: string, modeFrom: (mode: number) => number): void {
  try {
    const own = fstatSync(descriptor);
    if (own.size > 0 || own.nlink > 1) return;
    const { mode, uid, gid } = statSync(model);
    fchmodSync(descriptor, modeFrom(mode));
    fchownSync(descriptor, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    // The file is another user's, who has shared it already, or the model is yet to be made.
  }
}
