// Whether a write could succeed, found out without opening or changing anything.
import { accessSync, constants, lstatSync, statfsSync, statSync } from "node:fs";
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { attempt } from "./failure.js";

/** A file that is missing passes. */
export function probeFile(path: string, { followsLinks = true } = {}): void {
  attempt("write", path, () => {
    const stats = (followsLinks ? statSync : lstatSync)(path, { throwIfNoEntry: false });
    if (stats === undefined) return;
    if (!stats.isFile()) throw new Error("it is not a regular file");
    accessSync(path, constants.R_OK | constants.W_OK);
  });
}

export function probeFolder(folder: string): void {
  attempt("write in", folder, () => accessSync(`${folder}/.`, constants.W_OK));
}

export function probeSpace(folder: string): void {
  const { blocks, bfree, bavail, files, ffree } = attempt("write in", folder, () => statfsSync(folder));
  const free = process.getuid?.() === 0 ? bfree : bavail;
  // A file system that does not count its blocks or files reports a total of 0.
  if ((blocks > 0 && free === 0) || (files > 0 && ffree === 0))
    throw new CertwrightError("IO", `cannot write in ${quoted(folder)}: no space left on device`);
}
