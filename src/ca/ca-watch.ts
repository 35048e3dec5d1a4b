// For a process that keeps a CA open: notices that its files have been replaced.
import { statSync } from "node:fs";
import type { CaSection } from "../config/ca-section.js";
import { stampOf } from "../io/stamp.js";
import { sqlitePath } from "../ledger/location.js";
import { serverStateFile } from "./server-state.js";

/** No command that replaces a file, and then does something that counts on it, is quicker than this. */
const TRUSTED_MILLISECONDS = 10;

export class CaWatch {
  readonly #stamps: readonly (() => string)[];
  #seen: readonly string[];
  #unchangedAt = 0;

  /** Make it before the CA is opened, so that no change in between is missed. */
  constructor(section: CaSection) {
    const location = section.ledgerLocation;
    const databases = [sqlitePath(location.database), serverStateFile(location)].filter((path) => path !== undefined);
    this.#stamps = [
      () => stampOf(section.path("private_key") ?? ""),
      () => stampOf(section.path("certificate") ?? ""),
      ...databases.map((path) => () => inodeOf(path)),
    ];
    this.#seen = this.#stamps.map((stamp) => stamp());
  }

  /** Opening makes the databases that were not there. */
  noteOpened(): void {
    this.#seen = this.#seen.map((seen, index) => (seen === "" ? (this.#stamps[index]?.() ?? "") : seen));
  }

  /** Cheap enough for every request. */
  get change(): "key" | "more" | undefined {
    if (performance.now() - this.#unchangedAt < TRUSTED_MILLISECONDS) return undefined;
    const [key, ...others] = this.#stamps.map((stamp, index) => stamp() !== this.#seen[index]);
    if (others.includes(true)) return "more";
    if (key) return "key";
    this.#unchangedAt = performance.now();
    return undefined;
  }

  /** For a key file that has only been given another password. */
  acceptKey(): void {
    this.#seen = this.#seen.with(0, this.#stamps[0]?.() ?? "");
  }
}

function inodeOf(path: string): string {
  try {
    return `${statSync(path, { bigint: true }).ino}`;
  } catch {
    return "";
  }
}
