import { isatty } from "node:tty";
import { printable } from "../../base/text.js";

const CODES = { red: 31, green: 32, yellow: 33, dim: 2, bold: 1 } as const;

export type Colour = keyof typeof CODES;

/** For standard output. See no-color.org. */
export function coloured(colour: Colour | undefined, text: string): string {
  const wanted = isatty(1) && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return wanted && colour ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text;
}

export function day(date: Date): string {
  return date.toISOString().slice(0, 10);
}

/** Aligned `label  value` lines, safe to show. A row without a value is left out. */
export function labelled(rows: Readonly<Record<string, string | undefined | false>>): string {
  const shown = Object.entries(rows).filter((row): row is [string, string] => Boolean(row[1]));
  const width = Math.max(...shown.map(([label]) => label.length));
  return shown.map(([label, value]) => `${label.padEnd(width)}  ${printable(value)}\n`).join("");
}

/** JSON leaves C1 controls and direction marks as they are, and a terminal acts on them. */
export function json(value: unknown): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, (_, item) => item ?? null, 2).replace(
    /[\u007F-\u009F\u2028-\u202E\u2066-\u2069]/g,
    escaped,
  );
}
