// SoftHSM tokens in a folder of their own, and a module that gives them faults.
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Folder } from "./folder.js";
import { findProgram, peer } from "./peers.js";

export const MODULE = "/usr/lib/softhsm/libsofthsm2.so";
export const PIN = "2468";

const hasBinding = createRequire(import.meta.url)
  .resolve.paths("pkcs11js")
  .some((folder) => existsSync(`${folder}/pkcs11js`));

export const SOFTHSM = peer(
  "SoftHSM",
  "softhsm2, opensc and gcc, and run sh scripts/install-pkcs11.sh",
  hasBinding && existsSync(MODULE) && ["pkcs11-tool", "cc"].every((name) => findProgram(name) !== undefined),
);

export class Tokens extends Folder {
  /** What a process needs to see these tokens. */
  variables = { SOFTHSM2_CONF: this.file("softhsm.conf"), TOKEN_FAULTS: this.file("faults") };
  faultyModule = this.file("faulty.so");

  create(...labels) {
    for (const name of ["tokens", "faults"]) mkdirSync(this.file(name));
    this.write("softhsm.conf", `directories.tokendir = ${this.file("tokens")}\n`);
    Object.assign(this.env, this.variables);
    for (const label of labels)
      this.succeed("softhsm2-util", ["--init-token", "--free", "--label", label, "--pin", PIN, "--so-pin", "1357"]);
    const source = join(import.meta.dirname, "faulty-token.c");
    this.succeed("cc", ["-shared", "-fPIC", `-DSOFTHSM="${MODULE}"`, "-o", this.faultyModule, source, "-ldl"]);
  }

  pkcs11Tool(label, args) {
    return this.succeed("pkcs11-tool", ["--module", MODULE, "--token-label", label, "--pin", PIN, ...args.split(" ")]);
  }

  /** Turns on these faults of faulty-token.c, and no others. */
  faults(...names) {
    for (const name of ["pulled", "moved", "unreadable", "pin-changed", "vague", "stuck", "drop", "logout"]) {
      if (names.includes(name)) this.write(`faults/${name}`, "");
      else rmSync(this.file(`faults/${name}`), { force: true });
    }
  }

  /** Those since the last look. */
  calls() {
    const lines = this.has("faults/calls") ? this.read("faults/calls").split("\n").slice(0, -1) : [];
    this.write("faults/calls", "");
    return lines.map((line) => line.trim());
  }
}
