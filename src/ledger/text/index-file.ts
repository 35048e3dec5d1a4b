// Reads index.txt a chunk at a time, so that its size does not matter, and cleans what it reads.
import { closeSync, openSync, readSync } from "node:fs";
import { CertwrightError } from "../../base/errors.js";
import { LIMITS, pastLimit } from "../../base/limits.js";
import { wideEncodingOf } from "../../base/text.js";
import { attempt } from "../../io/failure.js";
import { formatRow, parseRow, plainRows } from "./row.js";

export interface IndexChunk {
  /** Whole lines, one byte a character: rows as `formatRow` writes them, and `#` comments. */
  readonly text: string;
  /** False when the file has anything else here, so that it must be rewritten and not appended to. */
  readonly asStored: boolean;
  /** Every row of it matched `passOver`. */
  readonly isPassedOver?: boolean;
}

export interface DamagedRow {
  readonly line: number;
  readonly text: string;
  readonly error: CertwrightError;
}

export interface IndexReadOptions {
  /** Asked about a last line without a line end. True means that a writer has not finished it. */
  readonly isBeingWritten?: (sizeRead: number) => boolean;
  /** Takes each row that cannot be read. Without it, the first one throws. */
  readonly onDamage?: (row: DamagedRow) => void;
  /** From `plainRows`: the rows that a search has no interest in. One pass then both checks and searches. */
  readonly passOver?: RegExp | undefined;
}

/** Small enough for V8's young generation, which keeps the peak of memory low. */
const CHUNK_BYTES = 64 * 1024;
const PLAIN_ROWS = plainRows();

export function* indexChunks(path: string, options: IndexReadOptions = {}): Generator<IndexChunk> {
  const lineNumbers = new LineNumbers(path);
  for (const { text, offset, recoded } of rawChunks(path, options.isBeingWritten)) {
    if (options.passOver && matchesWhole(options.passOver, text)) {
      yield { text, asStored: !recoded, isPassedOver: true };
      continue;
    }
    const onDamage = (row: string, index: number, error: CertwrightError): void => {
      const line = lineNumbers.at(offset + index);
      if (options.onDamage === undefined) {
        throw new CertwrightError("LEDGER", `the index has a damaged row: ${error.message}`, {
          at: `${path}:${line}`,
          hint: "correct that line, or run certwright doctor --repair",
        });
      }
      options.onDamage({ line, text: row, error });
    };
    const cleaned = clean(text, onDamage);
    yield { text: cleaned, asStored: !recoded && cleaned === text };
  }
}

function matchesWhole(sticky: RegExp, text: string): boolean {
  sticky.lastIndex = 0;
  return sticky.test(text) && sticky.lastIndex === text.length;
}

/** Runs of plain rows are passed over at the speed of a pattern, and only the others are parsed. */
function clean(text: string, onDamage: (row: string, index: number, error: CertwrightError) => void): string {
  const lineEnd = /\r{0,2}\n|\r|$/g;
  let cleaned = "";
  for (let start = 0; start < text.length; start = lineEnd.lastIndex) {
    PLAIN_ROWS.lastIndex = start;
    PLAIN_ROWS.test(text);
    const plainEnd = PLAIN_ROWS.lastIndex;
    cleaned += text.slice(start, plainEnd);
    lineEnd.lastIndex = plainEnd;
    const row = text.slice(plainEnd, lineEnd.exec(text)?.index).replace(/^\xEF\xBB\xBF/, "");
    try {
      if (/^\s*#/.test(row)) cleaned += `${row.trimStart()}\n`;
      else if (row.trim() !== "") cleaned += `${formatRow(parseRow(row))}\n`;
    } catch (error) {
      if (!(error instanceof CertwrightError)) throw error;
      onDamage(row, plainEnd, error);
    }
  }
  return cleaned;
}

interface RawChunk {
  readonly text: string;
  /** How many characters came before. */
  readonly offset: number;
  readonly recoded: boolean;
}

/** The file cut at line ends. UTF-16 comes out as the bytes of UTF-8. */
function* rawChunks(path: string, isBeingWritten?: (sizeRead: number) => boolean): Generator<RawChunk> {
  const descriptor = attempt("read", path, () => openSync(path, "r"));
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    let [sizeRead, offset, rest] = [0, 0, ""];
    for (;;) {
      const count = attempt("read", path, () => readSync(descriptor, buffer));
      if (count === 0) break;
      const bytes = buffer.subarray(0, count);
      const wide = sizeRead === 0 ? wideEncodingOf(bytes) : undefined;
      if (wide !== undefined) decoder = new TextDecoder(wide.replace("utf", "utf-"));
      sizeRead += count;
      const more = decoder ? Buffer.from(decoder.decode(bytes, { stream: true })) : bytes;
      const lineEnd = rest === "" ? 0 : more.indexOf(0x0a) + 1;
      // The row that the last read cut in two goes by itself, since joining it to the rest would copy all of that.
      if (lineEnd > 0) {
        const row = rest + more.toString("latin1", 0, lineEnd);
        if (row.length > LIMITS.indexRowBytes) throw pastLimit(`a row of ${path}`, LIMITS.indexRowBytes, "bytes");
        yield { text: row, offset, recoded: decoder !== undefined };
        [offset, rest] = [offset + row.length, ""];
      }
      const text = rest + more.toString("latin1", lineEnd);
      // A carriage return at the very end may be the first half of a line end.
      const end = text.lastIndexOf("\n") + 1 || text.lastIndexOf("\r", text.length - 2) + 1;
      rest = text.slice(end);
      if (rest.length > LIMITS.indexRowBytes) throw pastLimit(`a row of ${path}`, LIMITS.indexRowBytes, "bytes");
      yield { text: text.slice(0, end), offset, recoded: decoder !== undefined };
      offset += end;
    }
    if (rest !== "" && !isBeingWritten?.(sizeRead)) yield { text: rest, offset, recoded: decoder !== undefined };
  } finally {
    closeSync(descriptor);
  }
}

/** Counts lines only when a message needs a number, by reading the file once more. */
class LineNumbers {
  #starts: { offset: number; line: number; text: string } | undefined;

  constructor(private readonly path: string) {}

  at(position: number): number {
    const known = this.#starts;
    const chunk = known && position < known.offset + known.text.length ? known : this.#chunkAt(position);
    this.#starts = chunk;
    return chunk.line + countLineEnds(chunk.text.slice(0, position - chunk.offset));
  }

  #chunkAt(position: number): { offset: number; line: number; text: string } {
    let line = 1;
    for (const { text, offset } of rawChunks(this.path)) {
      if (position < offset + text.length) return { offset, line, text };
      line += countLineEnds(text);
    }
    return { offset: position, line, text: "" };
  }
}

function countLineEnds(text: string): number {
  return text.match(/\r{0,2}\n|\r/g)?.length ?? 0;
}

/** The rows of a chunk, without their line ends. */
export function rowsOf({ text }: IndexChunk): string[] {
  return text.split("\n").filter((line) => line !== "" && !line.startsWith("#"));
}
