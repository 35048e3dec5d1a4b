import { readSync, writeSync } from "node:fs";
import { systemCode } from "./failure.js";

/** Stops the whole thread. */
export function block(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** An inherited pipe or terminal may be non-blocking, so wait until it is ready. */
function patiently(call: () => number): number {
  for (;;) {
    try {
      return call();
    } catch (error) {
      if (systemCode(error) !== "EAGAIN") throw error;
      block(2);
    }
  }
}

/** Reads into `buffer` from `offset` on. Returns 0 only at the end of the input. */
export function readSome(descriptor: number, buffer: Buffer, offset = 0): number {
  try {
    return patiently(() => readSync(descriptor, buffer, offset, buffer.length - offset, null));
  } catch (error) {
    // Windows reports the end of a pipe as an error.
    if (systemCode(error) === "EOF") return 0;
    throw error;
  }
}

export function writeAll(descriptor: number, data: Buffer | string): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    written += patiently(() => writeSync(descriptor, bytes, written));
  }
}

/** The descriptor that a path such as /dev/stdout or /dev/fd/3 stands for. */
export function descriptorNamedBy(path: string): number | undefined {
  const standard = ["/dev/stdin", "/dev/stdout", "/dev/stderr"].indexOf(path);
  if (standard >= 0) return standard;
  const match = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path);
  return match === null ? undefined : Number(match[1]);
}
