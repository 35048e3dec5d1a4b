import { existsSync, readFileSync } from "node:fs";
import { decodeBytes } from "../base/text.js";

const RAW_ARGUMENTS = "/proc/self/cmdline";

/** The arguments. Node garbles those typed in a Latin-1 locale, so they are read again where the system allows. */
export function commandLine(): string[] {
  const given = process.argv.slice(2);
  if (!given.some((argument) => argument.includes("\uFFFD")) || !existsSync(RAW_ARGUMENTS)) return given;
  const raw = readFileSync(RAW_ARGUMENTS, "latin1")
    .split("\0")
    .slice(-given.length - 1, -1);
  return raw.map((argument) => decodeBytes(Buffer.from(argument, "latin1")));
}
