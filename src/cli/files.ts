// A command's input and output, where no path or `-` means the standard stream.
import { placed, within } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { readBytes } from "../io/read.js";
import { destinationOf, type FileContent, writeFiles } from "../io/write.js";

export function readInput(path: string | undefined, limit: number = LIMITS.fileBytes): Buffer {
  return readBytes(inputPath(path), limit);
}

/** OpenSSL also takes a key or certificate as a `file:` URI. */
function withoutFileScheme(path: string): string {
  return path.replace(/^file:(?:\/\/(?:localhost)?)?(?=\/)/i, "");
}

/** Reads and decodes an input, naming it in any error: `load(options.in, decodeCertificate)`. */
export function load<T>(path: string | undefined, decode: (bytes: Buffer) => T, limit?: number): T {
  const bytes = readInput(path, limit);
  return within(inputName(path), () => decode(bytes));
}

/** `load` for a decoder that has to wait, as for a pass phrase. */
export async function loadAsync<T>(
  path: string | undefined,
  decode: (bytes: Buffer) => T | Promise<T>,
  limit?: number,
): Promise<T> {
  const bytes = readInput(path, limit);
  try {
    return await decode(bytes);
  } catch (error) {
    throw placed(error, inputName(path));
  }
}

export function inputName(path: string | undefined): string {
  return isStandard(path) ? "standard input" : path;
}

export function inputPath(path: string | undefined): string {
  return isStandard(path) ? "/dev/stdin" : withoutFileScheme(path);
}

export function outputPath(path: string | undefined): string {
  return isStandard(path) ? "/dev/stdout" : path;
}

export interface Output extends Pick<FileContent, "secret"> {
  readonly path: string | undefined;
  readonly data: Buffer | string;
}

/** Call it once, when the work has succeeded. Outputs for the same file are joined in order. */
export function writeOutputs(...outputs: readonly Output[]): void {
  const files = new Map<string, Output & FileContent>();
  for (const output of outputs) {
    const path = outputPath(output.path);
    const destination = destinationOf(path);
    const earlier = files.get(destination);
    const data = earlier ? joinParts([earlier.data, output.data]) : output.data;
    files.set(destination, { path, data, secret: output.secret || earlier?.secret });
  }
  writeFiles(...files.values());
}

export function joinParts(parts: readonly (Buffer | string)[]): Buffer {
  return Buffer.concat(parts.map((part) => (typeof part === "string" ? Buffer.from(part) : part)));
}

function isStandard(path: string | undefined): path is undefined | "-" {
  return path === undefined || path === "-";
}
