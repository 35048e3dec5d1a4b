import { usage } from "../../options.js";

const PIECE = /([ \t\n]+)|([^'" \t\n\\]+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/sy;

/** Splits as a POSIX shell does, with quotes and backslashes but no expansion. `what` names the text in an error. */
export function shellWords(text: string, what: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (PIECE.lastIndex = 0; PIECE.lastIndex < text.length; ) {
    const match = PIECE.exec(text);
    // The text may hold a pass phrase, so it is not shown.
    if (match === null) throw usage(`${what} has an unclosed quote, or ends in a backslash`);
    const [, space, plain, single, double, escaped] = match;
    if (space === undefined) {
      const unquoted = double?.replace(/\\(["`$\\])|\\\n/g, "$1") ?? escaped?.replace("\n", "");
      word = (word ?? "") + (plain ?? single ?? unquoted);
    } else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}
