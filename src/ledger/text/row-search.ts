import { numberToHex } from "../../base/hex.js";
import { type EntryQuery, subjectKey } from "../ledger.js";
import { type IndexChunk, rowsOf } from "./index-file.js";

/** Up to this many keys, searching a chunk for each is quicker than cutting it into rows. */
const FEW_KEYS = 8;

/** Finds rows by serial or subject, without parsing the others. */
export class RowSearch {
  readonly #serials: ReadonlySet<string>;
  readonly #subjects: ReadonlySet<string>;
  readonly #anyKey: RegExp | undefined;

  constructor({ serials = [], validSubjects = [] }: EntryQuery) {
    this.#serials = new Set(serials.map(numberToHex));
    this.#subjects = new Set(validSubjects.map(subjectKey));
    const patterns = [
      ...[...this.#serials].map((serial) => `\t${serial}\t`),
      // The end of a subject is what tells it from its neighbours, and a pattern's length is limited.
      ...[...this.#subjects].map((subject) => `${subject.slice(-64).replace(/\W/g, "\\$&")} *\n`),
    ];
    this.#anyKey = patterns.length <= FEW_KEYS ? new RegExp(patterns.join("|")) : undefined;
  }

  /** False only when the chunk certainly has no matching row. */
  mayMatch(chunk: IndexChunk): boolean {
    return this.#anyKey?.test(chunk.text) ?? true;
  }

  rowsIn(chunk: IndexChunk): string[] {
    return this.mayMatch(chunk) ? rowsOf(chunk).filter((row) => this.#matches(row)) : [];
  }

  #matches(row: string): boolean {
    if (this.#serials.has(serialField(row))) return true;
    return row.startsWith("V") && this.#subjects.has(subjectKey(row.slice(row.lastIndexOf("\t") + 1)));
  }
}

export function serialField(row: string): string {
  const start = row.indexOf("\t", row.indexOf("\t", 2) + 1) + 1;
  return row.slice(start, row.indexOf("\t", start));
}
