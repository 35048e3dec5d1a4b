// Compiling the program takes longer than signing a certificate, so the build stores V8's bytecode beside it.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Script } from "node:vm";
import type * as Program from "./programs/all.js";

export interface LoadedProgram {
  readonly program: typeof Program;
  readonly script: Script;
  /** Where the bytecode for this Node.js is. Without it, the program only starts more slowly. */
  readonly bytecodePath: string;
}

export function loadProgram(folder: string, command: string | undefined): LoadedProgram {
  const stem = join(folder, "programs", command === "ca" ? "ca" : "all");
  const filename = `${stem}.cjs`;
  const bytecodePath = `${stem}-${process.version}-${process.platform}-${process.arch}.bytecode`;
  const cachedData = existsSync(bytecodePath) ? readFileSync(bytecodePath) : undefined;
  // The build keeps the file to ASCII, and Latin-1 is the quickest way to read that.
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  const module = { exports: {} as typeof Program };
  script.runInThisContext()(module, createRequire(filename), filename);
  return { program: module.exports, script, bytecodePath };
}
