// For a process that keeps a CA open: notices that its files have been replaced.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { CertwrightError } from "../base/errors.js";
import type { CaSection } from "../config/ca-section.js";
import { stampOf } from "../io/stamp.js";
import { sqlitePath } from "../ledger/location.js";
import { serverStateFile } from "./server-state.js";

/** No command that replaces a file, and then does something that counts on it, is quicker than this. */
const TRUSTED_MILLISECONDS = 10;

/** `database` is the setting, which names another ledger after a migration. */
export type Change = "files" | "key" | "database";

interface Watched {
  readonly change: Change;
  readonly stamp: () => string;
  seen: string;
}

export class CaWatch {
  /** The gravest first. */
  readonly #watched: readonly Watched[];
  #unchangedAt = 0;

  /** Make it before the CA is opened, so that no change in between is missed. */
  constructor(section: CaSection, findSection: () => CaSection) {
    const location = section.ledgerLocation;
    const databases = [sqlitePath(location.database), serverStateFile(location)].filter((path) => path !== undefined);
    const watch = (change: Change, stamp: () => string): Watched => ({ change, stamp, seen: stamp() });
    this.#watched = [
      ...databases.map((path) => watch("files", () => inodeOf(path))),
      watch("files", () => stampOf(section.path("certificate") ?? "")),
      watch("key", () => stampOf(section.path("private_key") ?? "")),
      watch("database", configuredDatabase(section, findSection)),
    ];
  }

  /** Opening makes the databases that were not there. */
  noteOpened(): void {
    for (const watched of this.#watched) watched.seen ||= watched.stamp();
  }

  /** Cheap enough for every request. */
  get change(): Change | undefined {
    if (performance.now() - this.#unchangedAt < TRUSTED_MILLISECONDS) return undefined;
    const changed = this.#watched.find(({ stamp, seen }) => stamp() !== seen);
    if (changed === undefined) this.#unchangedAt = performance.now();
    return changed?.change;
  }

  /** For a change that the open CA can do without. */
  accept(change: Change): void {
    for (const watched of this.#watched) if (watched.change === change) watched.seen = watched.stamp();
  }
}

/** The configuration is read only when its file has changed. One that cannot be read names no other ledger. */
function configuredDatabase(section: CaSection, findSection: () => CaSection): () => string {
  const path = resolve(section.config.name);
  let stamp = stampOf(path);
  let { database } = section.ledgerLocation;
  return () => {
    const present = stampOf(path);
    if (present === stamp) return database;
    stamp = present;
    try {
      database = findSection().ledgerLocation.database;
    } catch (error) {
      if (!(error instanceof CertwrightError)) throw error;
    }
    return database;
  };
}

function inodeOf(path: string): string {
  try {
    return `${statSync(path, { bigint: true }).ino}`;
  } catch {
    return "";
  }
}
