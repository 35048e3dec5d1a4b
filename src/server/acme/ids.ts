import { randomBytes } from "node:crypto";

let unused: Buffer = Buffer.alloc(0);

/** 128 bits, as RFC 8555 §8.1 and §10.5 want of tokens and ids. */
export function newId(): string {
  // Drawn in bulk, since a call to the generator costs as much as a query.
  if (unused.length === 0) unused = randomBytes(16 * 256);
  const id = unused.toString("base64url", 0, 16);
  unused = unused.subarray(16);
  return id;
}

/** An id from a URL, checked before it goes near a query. */
export function isId(text: string): boolean {
  return /^[\w-]{22}$/.test(text);
}

/** For what goes on a command line, where a leading dash would be taken for an option. */
export function undashed(random: string): string {
  return random.replace(/^-/, "A");
}
