// Builds the program once per run, into a folder of the run's own, so that runs do not disturb each other.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";

export default function setup() {
  const root = join(import.meta.dirname, "../..");
  mkdirSync(join(root, ".test-build"), { recursive: true });
  const folder = mkdtempSync(join(root, ".test-build/run-"));
  execFileSync(process.execPath, [join(root, "scripts/build.js"), folder], { stdio: "inherit" });
  process.env.CERTWRIGHT_BIN = join(folder, "certwright.cjs");
  return () => rmSync(folder, { recursive: true, force: true });
}
