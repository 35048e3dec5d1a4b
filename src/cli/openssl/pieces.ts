import { closeSync, openSync } from "node:fs";
import { descriptorNamedBy, readSome } from "../../io/descriptor.js";
import { attempt } from "../../io/failure.js";
import { inputName } from "../files.js";

/** A whole number of base64 lines. */
const PIECE_BYTES = 48 * 4096;

/** An input of any size. All pieces but the last are full, and each is overwritten by the next. */
export function* inputPieces(path: string | undefined): Generator<Buffer, void> {
  const name = inputName(path);
  const isStandard = path === undefined || path === "-" || descriptorNamedBy(path) === 0;
  const descriptor = isStandard ? 0 : attempt("read", name, () => openSync(path, "r"));
  const buffer = Buffer.allocUnsafe(PIECE_BYTES);
  try {
    let length = 0;
    for (;;) {
      const count = attempt("read", name, () => readSome(descriptor, buffer, length));
      if (count === 0) break;
      length = (length + count) % PIECE_BYTES;
      if (length === 0) yield buffer;
    }
    if (length > 0) yield buffer.subarray(0, length);
  } finally {
    if (!isStandard) closeSync(descriptor);
  }
}

/** Gives a whole input to a hash, a MAC or a signature. */
export function fed<Sink extends { update(data: Buffer): unknown }>(sink: Sink, path: string | undefined): Sink {
  for (const piece of inputPieces(path)) sink.update(piece);
  return sink;
}
