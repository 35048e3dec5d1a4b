import { CertwrightError } from "../base/errors.js";
import { closestWord } from "../base/suggest.js";
import { quoted } from "../base/text.js";
import { VERSION } from "../base/version.js";
import { COMMANDS, isOtherOpensslCommand, overview } from "./commands.js";
import { exitStatusOf } from "./exit-status.js";
import { usage } from "./options.js";
import { print } from "./terminal.js";

/** Runs one command line and returns its exit status. It never throws. */
export function main(argv: readonly string[]): Promise<number> {
  return exitStatusOf(() => dispatch(argv));
}

async function dispatch([name = "help", ...rest]: readonly string[]): Promise<number> {
  if (name === "help" && rest[0] !== undefined) return dispatch([rest[0], "-help"]);
  if (["help", "-help", "--help", "-h", "--version"].includes(name)) {
    print(name === "--version" ? `${VERSION}\n` : overview());
    return 0;
  }
  const entry = COMMANDS.get(name);
  if (entry !== undefined) return (await entry.load()).command.main(rest);
  if (isOtherOpensslCommand(name)) {
    throw new CertwrightError("UNSUPPORTED", `${name} is an OpenSSL command that certwright does not have`, {
      hint: `run "openssl ${name}"; "certwright help" lists the commands that are here`,
    });
  }
  const near = closestWord(name, COMMANDS.keys());
  throw usage(`unknown command ${quoted(name)}`, near ? `did you mean ${near}?` : '"certwright help" lists them');
}
