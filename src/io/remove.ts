import { unlinkSync } from "node:fs";
import { systemCode } from "./failure.js";

/** Removes a file if it is there. `rmSync` does that too, with more calls and a module to load. */
export function removeFile(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    if (systemCode(error) !== "ENOENT") throw error;
  }
}
