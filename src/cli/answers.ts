// OpenSSL's line-by-line dialogue: questions on standard error, answers on standard input, where scripts put them.
import { decodeText } from "../base/text.js";
import { attempt } from "../io/failure.js";
import { readLine } from "../io/read.js";
import { tell } from "./terminal.js";

/** The answer without its line end, or undefined when the input has ended. */
export function ask(question: string): string | undefined {
  tell(question);
  const line = attempt("read", "standard input", () => readLine(0));
  if (line === undefined) tell("\n");
  return line && decodeText(line).replace(/\n$/, "");
}
