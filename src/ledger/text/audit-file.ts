// index.txt.audit, which only ever grows.
import { closeSync, constants, existsSync, fsyncSync, lstatSync, openSync, readSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { LIMITS } from "../../base/limits.js";
import { writeAll } from "../../io/descriptor.js";
import { attempt } from "../../io/failure.js";
import { fileModeLike, shareAccess } from "../../io/share-access.js";
import { syncFolder } from "../../io/write.js";
import { type AuditEntry, parseAuditLine } from "../audit-chain.js";
import type { Page } from "../ledger.js";

const CHUNK_BYTES = 64 * 1024;
const LINE_END = 0x0a;

/** An editor's byte-order mark or line ends change no entry. */
const clean = (line: string): string => line.replace(/^\uFEFF|\r+$/g, "");

/** A line of such a length is damaged anyway, so the rest of it is not gathered. */
const bounded = (partOfLine: Buffer): Buffer => partOfLine.subarray(0, LIMITS.indexRowBytes);

export class AuditFile {
  readonly path: string;

  constructor(private readonly indexPath: string) {
    this.path = `${indexPath}.audit`;
  }

  get size(): number {
    return attempt("read", this.path, () => statSync(this.path, { throwIfNoEntry: false })?.size ?? 0);
  }

  /** `isBeingWritten` says whether a last line without its end may still be on its way. */
  *lines(isBeingWritten: (sizeRead: number) => boolean): Generator<string[]> {
    const linesOf = (bytes: Buffer): string[] => bytes.toString().split("\n").map(clean).filter(Boolean);
    const { size } = this;
    let rest: Buffer = Buffer.alloc(0);
    for (let start = 0; start < size; start += CHUNK_BYTES) {
      const bytes = Buffer.concat([bounded(rest), this.#read(start, Math.min(start + CHUNK_BYTES, size))]);
      const end = bytes.lastIndexOf(LINE_END) + 1;
      rest = bytes.subarray(end);
      yield linesOf(bytes.subarray(0, end));
    }
    if (rest.length > 0 && !isBeingWritten(size)) yield linesOf(rest);
  }

  /** A damaged line is passed over, so that it does not stop the CA. Verification still finds it. */
  lastEntry(): AuditEntry | undefined {
    for (const { line } of this.#backwards(this.size)) {
      const entry = parseAuditLine(line);
      if (entry !== undefined) return entry;
    }
    return undefined;
  }

  page(limit: number, after: string | undefined): Page<string> {
    const items: string[] = [];
    let next: string | undefined;
    for (const { line, offset } of this.#backwards(Math.min(Number(after ?? Infinity), this.size))) {
      if (items.length === limit) return { items, next };
      items.push(line);
      next = `${offset}`;
    }
    return { items, next: undefined };
  }

  /** Fails now, before anything has changed that would then go unrecorded. */
  assertWritable(): void {
    attempt("write", this.path, () => {
      const stats = lstatSync(this.path, { throwIfNoEntry: false });
      if (stats === undefined) return;
      if (!stats.isFile())
        throw new Error(`it is ${stats.isSymbolicLink() ? "a symbolic link" : "not a regular file"}`);
      closeSync(openSync(this.path, constants.O_RDWR | constants.O_NOFOLLOW));
    });
  }

  /** Only under the ledger's lock. The lines are on disk when this returns. */
  append(lines: readonly string[]): void {
    if (lines.length === 0) return;
    const { size } = this;
    const lacksLineEnd = size > 0 && this.#read(size - 1, size)[0] !== LINE_END;
    attempt("write", this.path, () => {
      const { O_WRONLY, O_APPEND, O_CREAT, O_NOFOLLOW } = constants;
      const descriptor = openSync(this.path, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW);
      try {
        // A repair writes here before it rebuilds a lost index.
        if (existsSync(this.indexPath)) shareAccess(descriptor, this.indexPath, (mode) => mode & 0o666);
        else shareAccess(descriptor, dirname(this.path), fileModeLike);
        writeAll(descriptor, `${lacksLineEnd ? "\n" : ""}${lines.join("\n")}\n`);
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
      if (size === 0) syncFolder(dirname(this.path));
    });
  }

  *#backwards(from: number): Generator<{ line: string; offset: number }> {
    let rest: Buffer = Buffer.alloc(0);
    for (let end = from; end > 0; end -= CHUNK_BYTES) {
      const start = Math.max(0, end - CHUNK_BYTES);
      rest = Buffer.concat([this.#read(start, end), bounded(rest)]);
      while (rest.length > 0) {
        const lineStart = rest.lastIndexOf(LINE_END) + 1;
        if (lineStart === 0 && start > 0) break;
        const line = clean(rest.toString("utf8", lineStart));
        if (line !== "") yield { line, offset: start + lineStart };
        rest = rest.subarray(0, Math.max(0, lineStart - 1));
      }
    }
  }

  #read(start: number, end: number): Buffer {
    return attempt("read", this.path, () => {
      const bytes = Buffer.allocUnsafe(end - start);
      const descriptor = openSync(this.path, "r");
      try {
        return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
      } finally {
        closeSync(descriptor);
      }
    });
  }
}
