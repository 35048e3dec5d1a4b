// The lists of words that -nameopt and -certopt take, such as `oneline,-esc_msb`.
import { CertwrightError } from "../base/errors.js";
import { closestWord } from "../base/suggest.js";
import { quoted } from "../base/text.js";

/** A word first clears the bits of `replaces`. Then it sets its own bits, or with a minus sign clears them. */
export type FlagWords = Readonly<Record<string, readonly [bits: number, replaces?: number]>>;

export const ALL_BITS = -1;

export function applyFlagWords(flags: number, list: string, words: FlagWords, what: string): number {
  return list.split(",").reduce((earlier, item) => {
    const [, sign, word = ""] = /^([+-]?)(.*)$/s.exec(item.trim()) ?? [];
    const entry = Object.entries(words).find(([name]) => name.toLowerCase() === word.toLowerCase());
    if (entry === undefined) {
      const near = closestWord(word, Object.keys(words));
      throw new CertwrightError("USAGE", `${quoted(word)} is not a known ${what}`, {
        hint: near ? `did you mean ${near}?` : `the known ones are ${Object.keys(words).join(", ")}`,
      });
    }
    const [bits, replaces = 0] = entry[1];
    return sign === "-" ? earlier & ~replaces & ~bits : (earlier & ~replaces) | bits;
  }, flags);
}
