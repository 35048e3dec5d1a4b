// The key of an HMAC. No message here shows what was typed, since it may be the key.
import { existsSync, readFileSync } from "node:fs";
import { CertwrightError } from "../../../base/errors.js";
import { decodeBytes, quoted } from "../../../base/text.js";
import { usage } from "../../options.js";

const RAW_ARGUMENTS = "/proc/self/cmdline";

/** The bytes behind the end of an argument. Scripts pass binary keys, which do not survive being read as text. */
export function typedBytes(text: string): Buffer {
  if (!/[^ -~]/.test(text) || !existsSync(RAW_ARGUMENTS)) return Buffer.from(text);
  const typed = readFileSync(RAW_ARGUMENTS, "latin1")
    .split("\0")
    .flatMap((argument) => [argument, argument.replace(/^(?:--?hmac=|(?:--?macopt=)?key:)/, "")])
    .map((argument) => Buffer.from(argument, "latin1"));
  return typed.find((bytes) => decodeBytes(bytes) === text) ?? Buffer.from(text);
}

export function parseMacName(name: string): "HMAC" {
  if (name.toUpperCase() === "HMAC") return "HMAC";
  throw new CertwrightError("UNSUPPORTED", `${quoted(name)} is not supported: only HMAC is`);
}

export function macKey(settings: readonly string[]): Buffer {
  const key = settings.map(keyIn).at(-1);
  if (key === undefined) throw usage("an HMAC needs a key", "give -macopt key:TEXT or -macopt hexkey:HEX");
  return key;
}

function keyIn(setting: string): Buffer {
  if (setting.startsWith("key:")) return typedBytes(setting.slice("key:".length));
  const hex = /^hexkey:((?:[\da-f]{2}:?)*)$/i.exec(setting)?.[1];
  if (hex === undefined) throw usage("-macopt takes key:TEXT, or hexkey: and pairs of hexadecimal digits");
  return Buffer.from(hex.replaceAll(":", ""), "hex");
}
