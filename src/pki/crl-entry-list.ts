// Gathers the entries of a CRL as bytes, not objects, so that a million of them fit in little memory.
import { type CrlEntry, encodeCrlEntry } from "./crl.js";

export class CrlEntryList {
  #bytes = Buffer.allocUnsafe(64 * 1024);
  /** Where each entry starts, and then where the last one ends. */
  readonly #offsets = [0];
  #lastSerial = -1n;
  #ascending = true;
  #hasExtensions = false;

  /** RFC 5280 §5.1.2.1: then the CRL has to be of version 2. */
  get hasExtensions(): boolean {
    return this.#hasExtensions;
  }

  /** The serial must not be negative. */
  add(entry: CrlEntry): void {
    const encoded = encodeCrlEntry(entry);
    const start = this.#offsets.at(-1) ?? 0;
    const end = start + encoded.length;
    if (end > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], end * 2);
    this.#bytes.set(encoded, start);
    this.#offsets.push(end);
    this.#ascending &&= entry.serial > this.#lastSerial;
    this.#lastSerial = entry.serial;
    this.#hasExtensions ||= entry.extensions.length > 0;
  }

  /** The entries in the order of their serials, each serial once, for `encodeCrlFields`. */
  encoded(): Buffer[] {
    const count = this.#offsets.length - 1;
    const all = this.#bytes.subarray(0, this.#offsets[count]);
    if (this.#ascending) return count === 0 ? [] : [all];
    const order = Uint32Array.from({ length: count }, (_, index) => index).sort((a, b) => this.#compare(a, b) || a - b);
    const sorted = Buffer.allocUnsafe(all.length);
    let length = 0;
    let previous: number | undefined;
    for (const index of order) {
      if (previous !== undefined && this.#compare(previous, index) === 0) continue;
      length += all.copy(sorted, length, this.#offsets[index], this.#offsets[index + 1]);
      previous = index;
    }
    return [sorted.subarray(0, length)];
  }

  /** In DER, non-negative integers sort as their encodings do, length octets included. */
  #compare(a: number, b: number): number {
    const bytes = this.#bytes;
    let [left, right] = [this.#contentAt(this.#offsets[a] ?? 0), this.#contentAt(this.#offsets[b] ?? 0)];
    const end = this.#endAt(left);
    for (; left < end; left++, right++) {
      const difference = (bytes[left] ?? 0) - (bytes[right] ?? 0);
      if (difference !== 0) return difference;
    }
    return 0;
  }

  #contentAt(element: number): number {
    const first = this.#bytes[element + 1] ?? 0;
    return element + 2 + (first < 0x80 ? 0 : first & 0x7f);
  }

  #endAt(element: number): number {
    const first = this.#bytes[element + 1] ?? 0;
    return this.#contentAt(element) + (first < 0x80 ? first : this.#bytes.readUIntBE(element + 2, first & 0x7f));
  }
}
