import { closeSync, openSync } from "node:fs";
import { CertwrightError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { printable } from "../base/text.js";
import { readSome, writeAll } from "../io/descriptor.js";
import { attempt } from "../io/failure.js";
import { readLine } from "../io/read.js";
import { tell } from "./terminal.js";

const Key = { interrupt: 3, end: 4, backspace: 8, lineFeed: 10, enter: 13, eraseLine: 21, delete: 127 } as const;

/** Asks at the terminal without echo. With no terminal, the answer is a line of standard input, as in OpenSSL. */
export async function askHidden(question: string): Promise<Buffer> {
  const terminal = openTerminal();
  const answer = terminal === undefined ? fromStandardInput(question) : await fromTerminal(terminal, question);
  if (answer !== undefined) return answer;
  throw new CertwrightError("PASSWORD", "a pass phrase is needed, and none was given", {
    hint: "-passin and -passout name a source for one",
  });
}

function openTerminal(): number | undefined {
  try {
    return openSync(process.platform === "win32" ? "\\\\.\\CONIN$" : "/dev/tty", "r+");
  } catch {
    return undefined;
  }
}

function fromStandardInput(question: string): Buffer | undefined {
  tell(`${printable(question)}\n`);
  const line = attempt("read", "standard input", () => readLine(0));
  return line && Buffer.from(line.toString("latin1").replace(/\r?\n$/, ""), "latin1");
}

async function fromTerminal(terminal: number, question: string): Promise<Buffer | undefined> {
  const { ReadStream } = await import("node:tty");
  const show = (text: string): void => (process.platform === "win32" ? tell(text) : writeAll(terminal, text));
  // Echo goes off before the question shows, so that no quick answer is seen.
  const modes = new ReadStream(openTerminal() ?? terminal).setRawMode(true);
  let typed: number[] | "interrupted" | undefined;
  try {
    show(printable(question));
    typed = attempt("read", "the terminal", () => readEdited(terminal));
  } finally {
    modes.setRawMode(false).destroy();
    show("\n");
    closeSync(terminal);
  }
  if (typed !== "interrupted") return typed && Buffer.from(typed);
  // Raw mode turned Ctrl-C into a character. It has to end the program as it would have.
  process.kill(process.pid, "SIGINT");
  return undefined;
}

function readEdited(terminal: number): number[] | "interrupted" | undefined {
  const typed: number[] = [];
  const byte = Buffer.alloc(1);
  while (typed.length < LIMITS.lineBytes && readSome(terminal, byte) === 1) {
    const key = byte.readUInt8(0);
    if (key === Key.enter || key === Key.lineFeed) return typed;
    if (key === Key.interrupt) return "interrupted";
    if (key === Key.end) return undefined;
    if (key === Key.eraseLine) typed.length = 0;
    // A character of UTF-8 goes with all of its bytes.
    else if (key === Key.backspace || key === Key.delete) while (((typed.pop() ?? 0) & 0xc0) === 0x80);
    else typed.push(key);
  }
  return undefined;
}
