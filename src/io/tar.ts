// The part of the POSIX tar format (ustar and pax) that holds regular files. Nothing else is written or read.
import { malformed } from "../base/errors.js";
import { quoted } from "../base/text.js";

export const BLOCK = 512;

export interface TarFile {
  readonly name: string;
  readonly size: number;
  readonly mode: number;
  /** In seconds. */
  readonly time: number;
}

export interface TarMember extends TarFile {
  /** Where its first header is, where its contents are, and where the next member is. */
  readonly start: number;
  readonly contents: number;
  readonly end: number;
}

/** Gives fewer bytes only at the end of the archive. */
export type ReadAt = (position: number, length: number) => Buffer;

const MAGIC = "ustar\x0000";
const REGULAR = "0";
const EXTENDED = "x";
const LARGEST = 8 ** 11 - 1;
const LONGEST_EXTENDED = 64 * 1024;

export function paddingAfter(size: number): number {
  return (BLOCK - (size % BLOCK)) % BLOCK;
}

export function tarHeader(file: TarFile): Buffer {
  if (file.size > LARGEST) throw malformed(`${quoted(file.name)} is too large for a tar file`);
  if (/^[ -~]{1,100}$/.test(file.name)) return headerBlock(file, REGULAR);
  // A pax record starts with its own length, digits included.
  const rest = Buffer.byteLength(` path=${file.name}\n`);
  const length = rest + `${rest + `${rest}`.length}`.length;
  const standIn = { ...file, name: "long-name" };
  return Buffer.concat([
    headerBlock({ ...standIn, size: length }, EXTENDED),
    Buffer.from(`${length} path=${file.name}\n`),
    Buffer.alloc(paddingAfter(length)),
    headerBlock(standIn, REGULAR),
  ]);
}

function headerBlock({ name, size, mode, time }: TarFile, type: string): Buffer {
  const octal = (value: number, digits: number): string => `${value.toString(8).padStart(digits, "0")}\0`;
  const block = Buffer.allocUnsafe(BLOCK).fill(0);
  block.write(name, 0, "latin1");
  block.write(`${octal(mode, 7)}${octal(0, 7)}${octal(0, 7)}${octal(size, 11)}${octal(time, 11)}`, 100, "latin1");
  block.write(type, 156, "latin1");
  block.write(MAGIC, 257, "latin1");
  block.write(`${octal(checksumOf(block), 6)} `, 148, "latin1");
  return block;
}

/** The checksum's own field counts as spaces. */
function checksumOf(block: Buffer): number {
  let sum = 8 * 0x20;
  for (let index = 0; index < BLOCK; index++) if (index < 148 || index >= 156) sum += block[index] ?? 0;
  return sum;
}

/** The members from `start` on, which have to fill the space up to `end` exactly. */
export function* tarMembers(read: ReadAt, start: number, end: number): Generator<TarMember> {
  for (let at = start; at < end; ) {
    const member = memberAt(read, at);
    if (member.end > end) throw malformed(`${quoted(member.name)} is said to be larger than the room that it has`);
    yield member;
    at = member.end;
  }
}

export function memberAt(read: ReadAt, start: number): TarMember {
  let header = parseHeader(read(start, BLOCK));
  let contents = start + BLOCK;
  if (header.type === EXTENDED && header.size <= LONGEST_EXTENDED) {
    const [, length, name] = /^(\d+) path=(.*)\n$/s.exec(read(contents, header.size).toString()) ?? [];
    if (name === undefined || Number(length) !== header.size) throw malformed("a header holds more than a name");
    contents += header.size + paddingAfter(header.size);
    header = { ...parseHeader(read(contents, BLOCK)), name };
    contents += BLOCK;
  }
  const { name, size, mode, time, type } = header;
  if (type !== REGULAR) throw malformed(`${quoted(name)} is not a regular file`);
  return { name, size, mode, time, start, contents, end: contents + size + paddingAfter(size) };
}

function parseHeader(block: Buffer): TarFile & { readonly type: string } {
  const text = (start: number, length: number): string => {
    const zero = block.indexOf(0, start);
    return block.toString("latin1", start, zero < 0 ? start + length : Math.min(zero, start + length));
  };
  const number = (start: number, length: number): number => {
    const digits = text(start, length).trim();
    if (!/^[0-7]+$/.test(digits)) throw malformed("a header is damaged");
    return Number.parseInt(digits, 8);
  };
  if (block.length < BLOCK || block.toString("latin1", 257, 265) !== MAGIC || number(148, 8) !== checksumOf(block))
    throw malformed("a header is damaged");
  const prefix = text(345, 155);
  return {
    name: prefix === "" ? text(0, 100) : `${prefix}/${text(0, 100)}`,
    mode: number(100, 8),
    size: number(124, 12),
    time: number(136, 12),
    type: text(156, 1),
  };
}
