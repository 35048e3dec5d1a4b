import { closeSync, fstatSync, openSync } from "node:fs";
import { LIMITS, pastLimit } from "../base/limits.js";
import { decodeText, quoted } from "../base/text.js";
import { descriptorNamedBy, readSome } from "./descriptor.js";
import { attempt } from "./failure.js";

/** Kept, so that a command can look at it twice, as it can at a file. */
let standardInput: Buffer | undefined;

/** Reads a whole file, pipe or device, and refuses one that is larger than `limit`. */
export function readBytes(path: string, limit: number = LIMITS.fileBytes): Buffer {
  const read = (): Buffer => withFile(path, (descriptor) => readToEnd(descriptor, path, limit));
  if (path !== "/dev/stdin") return read();
  standardInput ??= read();
  return standardInput;
}

export function readText(path: string, limit: number = LIMITS.fileBytes): string {
  return decodeText(readBytes(path, limit));
}

export function withFile<T>(path: string, read: (descriptor: number) => T): T {
  return attempt("read", path, () => {
    // Standard input may be a socket, which cannot be opened again by name.
    if (descriptorNamedBy(path) === 0) return read(0);
    const descriptor = openSync(path, "r");
    try {
      return read(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

export function readToEnd(descriptor: number, name: string, limit: number): Buffer {
  const { size } = fstatSync(descriptor);
  if (size > limit) throw pastLimit(quoted(name), limit, "bytes");
  // One byte more, so that the end shows without growing. A pipe has no size.
  let buffer = Buffer.allocUnsafe(size === 0 ? 4096 : size + 1);
  let length = 0;
  for (;;) {
    const count = readSome(descriptor, buffer, length);
    if (count === 0) return buffer.subarray(0, length);
    length += count;
    if (length > limit) throw pastLimit(quoted(name), limit, "bytes");
    if (length === buffer.length) buffer = Buffer.concat([buffer], Math.min(length * 4, limit + 1));
  }
}

/**
 * The next line with its line end, or undefined at the end of the input.
 * It reads no further, since the rest of a shared pipe belongs to whoever asks next.
 */
export function readLine(descriptor: number): Buffer | undefined {
  const line: number[] = [];
  const byte = Buffer.alloc(1);
  while (line.at(-1) !== 0x0a && readSome(descriptor, byte) === 1) {
    if (line.push(byte.readUInt8(0)) > LIMITS.lineBytes) throw pastLimit("a line", LIMITS.lineBytes, "bytes");
  }
  return line.length === 0 ? undefined : Buffer.from(line);
}
