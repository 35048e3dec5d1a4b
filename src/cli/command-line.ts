import { isUtf8 } from "node:buffer";
import { existsSync, readFileSync } from "node:fs";
import { decodeBytes, doubtAbout } from "../base/text.js";
import { warn } from "./terminal.js";

const RAW_ARGUMENTS = "/proc/self/cmdline";

/** The arguments. Node garbles those typed in a Latin-1 locale, so they are read again where the system allows. */
export function commandLine(): string[] {
  const given = process.argv.slice(2);
  const isGarbled = given.some((argument) => argument.includes("\uFFFD")) && existsSync(RAW_ARGUMENTS);
  const raw = isGarbled ? rawArguments(given.length) : [];
  return given.map((argument, index) => {
    const bytes = raw[index];
    const text = bytes === undefined ? argument : decodeBytes(bytes);
    const doubt = doubtAbout(text, { isGuessed: bytes !== undefined && !isUtf8(bytes) });
    // By its place, since it may be a pass phrase. The name of a file that is there is beyond doubt.
    if (doubt !== undefined && !existsSync(text)) warn(`argument ${index + 1} ${doubt}`);
    return text;
  });
}

function rawArguments(count: number): Buffer[] {
  const all = readFileSync(RAW_ARGUMENTS, "latin1").split("\0");
  return all.slice(-count - 1, -1).map((argument) => Buffer.from(argument, "latin1"));
}
