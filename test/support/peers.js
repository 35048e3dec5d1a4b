// Outside programs that tests compare with.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, test } from "vitest";

export function findProgram(name, extraFolders = []) {
  return [...process.env.PATH.split(delimiter), ...extraFolders].map((folder) => join(folder, name)).find(existsSync);
}

/** A suite that needs a peer. Where that is missing, it is skipped by name, and fails under CI=true. */
export function describeWith(peer, title, suite) {
  if (peer.present) return describe(title, suite);
  const message = `"${title}" needs ${peer.name}: install Debian's ${peer.debianPackage}`;
  return test(message, ({ skip }) => {
    if (process.env.CI === "true") throw new Error(message);
    process.stderr.write(`skipped: ${message}\n`);
    skip(message);
  });
}

export function peer(name, debianPackage, present = findProgram(name) !== undefined) {
  return { name, debianPackage, present };
}

export const OPENSSL = peer("openssl", "openssl");

/** Mounts of a test's own, as in a container. Some kernels and containers forbid them. */
export const NAMESPACES = peer(
  "unshare, with user namespaces",
  "util-linux",
  spawnSync("unshare", ["-rm", "true"]).status === 0,
);
