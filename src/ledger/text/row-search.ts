import { numberToHex } from "../../base/hex.js";
import { type EntryQuery, subjectKey } from "../ledger.js";
import { type IndexChunk, rowsOf } from "./index-file.js";
import { plainRows } from "./row.js";

/** Up to this many keys, a pattern that has them all is quicker than cutting each chunk into rows. */
const FEW_KEYS = 32;
/** A pattern's length is limited. */
const LONGEST_KEY = 200;

/** Finds rows by serial or subject, without parsing the others. */
export class RowSearch {
  readonly #serials: ReadonlySet<string>;
  readonly #subjects: ReadonlySet<string>;
  /** For `indexChunks`. */
  readonly passOver: RegExp | undefined;

  constructor({ serials = [], validSubjects = [] }: EntryQuery) {
    this.#serials = new Set(serials.map(numberToHex));
    this.#subjects = new Set(validSubjects.map(subjectKey));
    const patterns = (keys: ReadonlySet<string>, end: string): string[] =>
      [...keys].map((key) => key.slice(0, LONGEST_KEY).replace(/\W/g, "\\$&") + (key.length > LONGEST_KEY ? "" : end));
    const areFew = this.#serials.size + this.#subjects.size <= FEW_KEYS;
    this.passOver = areFew ? plainRows(patterns(this.#serials, "\t"), patterns(this.#subjects, " *\n")) : undefined;
  }

  rowsIn(chunk: IndexChunk): string[] {
    return chunk.isPassedOver ? [] : rowsOf(chunk).filter((row) => this.#matches(row));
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
