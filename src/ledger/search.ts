// What a search of the ledger means, for both kinds of ledger.
import { unlessUnreadable } from "../base/errors.js";
import { hexToNumber, numberToHex } from "../base/hex.js";
import { decodeBytes, printable } from "../base/text.js";
import { dateOf, type Time } from "../der/time.js";
import { decodeIssuedCertificate } from "../pki/certificate.js";
import type { Extension } from "../pki/extension.js";
import { alternativeNames, asciiHostName, typedName } from "../pki/typed-names.js";
import type { LedgerEntry, Page, Search, Tally } from "./ledger.js";

/** Adds up the counts of the groups `valid`, `revoked`, `expired` and single days. */
export function tallyOf(groups: ReadonlyMap<string, number>): Tally {
  const endingOn = new Map([...groups].filter(([group]) => /^\d/.test(group)));
  const valid = [...endingOn.values()].reduce((sum, count) => sum + count, groups.get("valid") ?? 0);
  return { counts: { valid, revoked: groups.get("revoked") ?? 0, expired: groups.get("expired") ?? 0 }, endingOn };
}

/** `YYYYMMDDHHMMSS`, which sorts as time does. */
export function sortableDate(date: Date): string {
  return date.toISOString().replace(/\D/g, "").slice(0, 14);
}

export function sortableTime(time: Time): string {
  const { text, generalized } = time;
  if (text.length !== (generalized ? 15 : 13) || !text.endsWith("Z")) return sortableDate(dateOf(time));
  return `${generalized ? "" : text < "50" ? "20" : "19"}${text.slice(0, -1)}`;
}

/** A row's subject with its escaped bytes as text. */
export function readableSubject({ subject }: LedgerEntry): string {
  return subject.replace(/(?:\\x[89A-F][0-9A-F])+/g, (run) =>
    decodeBytes(Buffer.from(run.replaceAll("\\x", ""), "hex")),
  );
}

export function namesIn(extensions: readonly Extension[]): string[] {
  return unlessUnreadable(() => alternativeNames(extensions).map(typedName)) ?? [];
}

export function namesInArchived(archived: Buffer | undefined): string[] {
  return namesIn((archived && unlessUnreadable(() => decodeIssuedCertificate(archived).extensions)) ?? []);
}

const folded = (text: string): string => printable(text).toLowerCase();

/** Where a query is looked for. */
export function searchText(entry: LedgerEntry, names: readonly string[]): string {
  const subject = folded(readableSubject(entry));
  return [subject, ...names.map(folded).filter((name) => !subject.includes(name))].join("\n");
}

export interface Terms {
  /** Any of these, anywhere in the search text. */
  readonly needles: readonly string[];
  readonly serial: string | undefined;
  readonly serialStart: string | undefined;
}

/** Fewer digits would find random serials for a short word such as "db". */
const SHORTEST_SERIAL_START = 8;

export function termsOf(query: string): Terms {
  const serial = hexToNumber(query);
  const digits = query.replaceAll(":", "").toUpperCase();
  return {
    needles: [...new Set([query, asciiHostName(query) || query].map(folded))],
    serial: serial === undefined ? undefined : numberToHex(serial),
    serialStart: digits.length >= SHORTEST_SERIAL_START && /^[\dA-F]+$/.test(digits) ? digits : undefined,
  };
}

/** `names` is asked only if the serial and subject do not settle it, since it may have to read a file. */
export function matchesTerms(
  { needles, serial, serialStart }: Terms,
  entry: LedgerEntry,
  names: () => readonly string[],
): boolean {
  const own = numberToHex(entry.serial);
  const isIn = (text: string): boolean => needles.some((needle) => text.includes(needle));
  if (own === serial || (serialStart !== undefined && own.startsWith(serialStart))) return true;
  return isIn(searchText(entry, [])) || isIn(searchText(entry, names()));
}

const POSITION_DIGITS = 12;
const LAST_POSITION = 10 ** POSITION_DIGITS - 1;

/** Digits that sort in the order of a search's results. A page's `next` is the key of its last item. */
export function sortKey(position: number, soonestFirst?: Time): string {
  const digits = (number: number): string => `${number}`.padStart(POSITION_DIGITS, "0");
  return soonestFirst ? sortableTime(soonestFirst) + digits(position) : digits(LAST_POSITION - position);
}

export function isSortKey(text: string, soonestFirst: boolean): boolean {
  return /^\d+$/.test(text) && text.length === POSITION_DIGITS + (soonestFirst ? "YYYYMMDDHHMMSS".length : 0);
}

/** The reverse of `sortKey`. `expires` is empty when the newest come first. */
export function parseSortKey(key: string): { expires: string; position: number } {
  const [expires, number] = [key.slice(0, -POSITION_DIGITS), Number(key.slice(-POSITION_DIGITS))];
  return { expires, position: expires === "" ? LAST_POSITION - number : number };
}

/** Gathers the first page from items that come in any order. */
export class PageBuilder<Item> {
  #best: [key: string, item: Item][] = [];

  constructor(private readonly bounds: Pick<Search, "after" | "limit">) {}

  add(key: string, item: Item): void {
    const { after = "", limit } = this.bounds;
    if (key > after && this.#best.push([key, item]) > 8 * (limit + 1)) this.#prune();
  }

  /** There is one item more than the page holds, which shows that another page follows. */
  get isFull(): boolean {
    return this.#best.length > this.bounds.limit;
  }

  page(): Page<Item> {
    this.#prune();
    const shown = this.#best.slice(0, this.bounds.limit);
    return { items: shown.map(([, item]) => item), next: this.isFull ? shown.at(-1)?.[0] : undefined };
  }

  #prune(): void {
    this.#best = this.#best.sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, this.bounds.limit + 1);
  }
}
