// Gives an existing inode new contents, for those who reach it by another way than its path.
import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  writeSync,
} from "node:fs";

const CHUNK_BYTES = 1024 * 1024;

export interface Contents {
  readonly size: number;
  /** Some of the bytes from `start` on, and none from `end` on. They are good until the next call. */
  read(start: number, end: number): Buffer;
}

export function contentsOfFile(descriptor: number): Contents {
  const { size } = fstatSync(descriptor);
  const buffer = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
  return {
    size,
    read(start, end) {
      const count = readSync(descriptor, buffer, 0, Math.min(buffer.length, end - start), start);
      if (count === 0) throw new Error("its staged copy was cut short");
      return buffer.subarray(0, count);
    },
  };
}

export function contentsOfBuffer(bytes: Buffer): Contents {
  return { size: bytes.length, read: (start, end) => bytes.subarray(start, end) };
}

/** The file grows first, so that a full disk leaves it as it was. */
export function overwrite(path: string, contents: Contents, { secret }: { secret?: boolean | undefined }): void {
  const descriptor = openSync(path, constants.O_WRONLY | constants.O_NOFOLLOW);
  const copy = (start: number, end: number): void => {
    for (let at = start; at < end; ) {
      const bytes = contents.read(at, end);
      at += writeSync(descriptor, bytes, 0, bytes.length, at);
    }
  };
  try {
    const { size, mode } = fstatSync(descriptor);
    if (secret) makePrivate(descriptor, mode);
    try {
      copy(size, contents.size);
    } catch (error) {
      ftruncateSync(descriptor, size);
      throw error;
    }
    copy(0, Math.min(size, contents.size));
    if (contents.size < size) ftruncateSync(descriptor, contents.size);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function makePrivate(descriptor: number, mode: number): void {
  try {
    fchmodSync(descriptor, 0o600);
  } catch (cause) {
    // Its owner has shared it with a group that we are in, and may.
    if ((mode & 0o004) !== 0) throw new Error("every user may read it, and only its owner can change that", { cause });
  }
}
