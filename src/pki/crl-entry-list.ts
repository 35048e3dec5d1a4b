// Gathers the entries of a CRL as bytes, not objects, so that a million of them fit in little memory.
import { type DerElement, readDer } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import { headerLength, integer, writeHeader } from "../der/writer.js";
import type { CrlEntry, EncodedEntries } from "./crl.js";
import { type Extension, encodeExtensions } from "./extension.js";

export class CrlEntryList {
  /** Pages of an unused part are never touched, so generous growth costs nothing. */
  #bytes = Buffer.allocUnsafe(64 * 1024);
  /** Where each entry starts, and then where the last one ends. */
  #offsets = new Uint32Array(1024);
  /** Each serial as near as a float comes, which settles almost every comparison. */
  #magnitudes = new Float64Array(1024);
  #count = 0;
  /** Entries with the same reason share their list of extensions. */
  readonly #encodedExtensions = new WeakMap<readonly Extension[], Buffer | undefined>();
  #hasExtensions = false;

  /** RFC 5280 §5.1.2.1: then the CRL has to be of version 2. */
  get hasExtensions(): boolean {
    return this.#hasExtensions;
  }

  /** The bytes are those of `encodeCrlEntry`, written in place. */
  add({ serial, revokedAt, extensions }: CrlEntry): void {
    const number = contentHex(serial);
    const tail = this.#encoded(extensions);
    const serialLength = number.length / 2;
    const length = headerLength(serialLength) + serialLength + 2 + revokedAt.text.length + (tail?.length ?? 0);
    const start = this.#offsets[this.#count] ?? 0;
    const bytes = this.#withRoomFor(start + headerLength(length) + length);

    let at = writeHeader(bytes, writeHeader(bytes, start, Tag.sequence, length), Tag.integer, serialLength);
    at = writeHex(bytes, at, number);
    at = writeHeader(bytes, at, revokedAt.generalized ? Tag.generalizedTime : Tag.utcTime, revokedAt.text.length);
    for (let index = 0; index < revokedAt.text.length; index++) bytes[at++] = revokedAt.text.charCodeAt(index);
    if (tail !== undefined) bytes.set(tail, at);
    this.#magnitudes[this.#count] = Math.abs(Number(serial));
    this.#offsets[++this.#count] = at + (tail?.length ?? 0);
  }

  /** Each serial once, in OpenSSL's order: by magnitude, and a negative serial after its positive twin. */
  sorted(): EncodedEntries {
    const [bytes, offsets, magnitudes] = [this.#bytes, this.#offsets, this.#magnitudes];
    const compare = (a: number, b: number): number =>
      (magnitudes[a] ?? 0) - (magnitudes[b] ?? 0) || compareSerials(this.#serialOf(a), this.#serialOf(b));
    const all = sortedIndices(magnitudes.subarray(0, this.#count), compare);
    const order = all.filter((index, place) => place === 0 || compare(all[place - 1] ?? 0, index) !== 0);
    return {
      length: order.reduce((sum, index) => sum + (offsets[index + 1] ?? 0) - (offsets[index] ?? 0), 0),
      writeTo: (target, start) => copyInOrder(viewOf(bytes), offsets, order, viewOf(target.subarray(start))),
    };
  }

  #encoded(extensions: readonly Extension[]): Buffer | undefined {
    if (extensions.length === 0) return undefined;
    this.#hasExtensions = true;
    const known = this.#encodedExtensions.get(extensions);
    if (known === undefined) this.#encodedExtensions.set(extensions, encodeExtensions(extensions));
    return known ?? this.#encodedExtensions.get(extensions);
  }

  #withRoomFor(end: number): Buffer {
    if (end > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(Math.min(end * 8, 2 ** 32 - 1));
      this.#bytes.copy(larger);
      this.#bytes = larger;
    }
    if (this.#count + 2 > this.#offsets.length) {
      const [offsets, magnitudes] = [new Uint32Array(this.#count * 8), new Float64Array(this.#count * 8)];
      offsets.set(this.#offsets);
      magnitudes.set(this.#magnitudes);
      [this.#offsets, this.#magnitudes] = [offsets, magnitudes];
    }
    return this.#bytes;
  }

  #serialOf(index: number): DerElement {
    const entry = this.#bytes.subarray(this.#offsets[index], this.#offsets[index + 1]);
    return readDer(entry, (reader) => reader.element().cursor().element());
  }
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}

/** For so few bytes at a time, a loop beats the call that copies. */
function copyInOrder(source: DataView, offsets: Uint32Array, order: Uint32Array, target: DataView): void {
  let at = 0;
  for (let place = 0; place < order.length; place++) {
    const index = order[place] ?? 0;
    const end = offsets[index + 1] ?? 0;
    let from = offsets[index] ?? 0;
    for (; from + 4 <= end; from += 4, at += 4) target.setInt32(at, source.getInt32(from, true), true);
    while (from < end) target.setUint8(at++, source.getUint8(from++));
  }
}

/** Lower-case digits. It gives the place after them, and is quicker than the native call, too. */
function writeHex(bytes: Buffer, start: number, digits: string): number {
  let at = start;
  for (let index = 0; index < digits.length; index += 2)
    bytes[at++] = (digitValue(digits.charCodeAt(index)) << 4) | digitValue(digits.charCodeAt(index + 1));
  return at;
}

function digitValue(code: number): number {
  return code - (code < 0x61 ? 0x30 : 0x61 - 10);
}

/** The content octets of the INTEGER. */
function contentHex(serial: bigint): string {
  if (serial < 0n) return readDer(integer(serial), (reader) => reader.element().content).toString("hex");
  const digits = serial.toString(16);
  return digits.length % 2 === 1 ? `0${digits}` : digits >= "8" ? `00${digits}` : digits;
}

function compareSerials(a: DerElement, b: DerElement): number {
  // In DER, non-negative integers sort as their encodings do, length octets included.
  if (((a.content[0] ?? 0) | (b.content[0] ?? 0)) < 0x80) return a.raw.compare(b.raw);
  const rankOf = ({ raw }: DerElement): bigint => {
    const serial = readDer(raw, (reader) => reader.integer());
    return serial < 0n ? 1n - 2n * serial : 2n * serial;
  };
  return Math.sign(Number(rankOf(a) - rankOf(b)));
}

/** Which of a 64-bit value's two words is the less significant one here. */
const LOW = new Uint32Array(BigUint64Array.of(1n).buffer).indexOf(1);

/**
 * A native sort by the upper half of each magnitude, with its index in the lower half, does most of the work. `compare`
 * only orders the runs that it cannot tell apart.
 */
function sortedIndices(magnitudes: Float64Array, compare: (a: number, b: number) => number): Uint32Array {
  const { length } = magnitudes;
  const words = new Uint32Array(magnitudes.slice().buffer);
  for (let index = 0; index < length; index++) words[2 * index + LOW] = index;
  new BigUint64Array(words.buffer).sort();
  const indices = new Uint32Array(length).map((_, place) => words[2 * place + LOW] ?? 0);
  for (let start = 0, end = 1; start < length; start = end++) {
    while (end < length && words[2 * end + 1 - LOW] === words[2 * start + 1 - LOW]) end++;
    if (end - start > 1) indices.subarray(start, end).sort(compare);
  }
  return indices;
}
