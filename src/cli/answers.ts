// OpenSSL's line-by-line dialogue: questions on standard error, answers on standard input, where scripts put them.
import { decodeTextFile, doubtAbout } from "../base/text.js";
import { attempt } from "../io/failure.js";
import { readLine } from "../io/read.js";
import { tell, warn } from "./terminal.js";

/** The answer without its line end, or undefined when the input has ended. */
export function ask(question: string): string | undefined {
  tell(question);
  const line = attempt("read", "standard input", () => readLine(0));
  if (line === undefined) {
    tell("\n");
    return undefined;
  }
  const { text, guessedLines } = decodeTextFile(line);
  const doubt = doubtAbout(text, { isGuessed: guessedLines.size > 0 });
  if (doubt !== undefined) warn(`the answer ${doubt}`);
  return text.replace(/\n$/, "");
}
