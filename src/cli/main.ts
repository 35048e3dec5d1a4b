import { CertwrightError } from "../base/errors.js";
import { closestWord } from "../base/suggest.js";
import { quoted } from "../base/text.js";
import { VERSION } from "../base/version.js";
import { COMMANDS, isOtherOpensslCommand, OPENSSL_COMMANDS, overview } from "./commands.js";
import { isDropIn } from "./drop-in.js";
import { exitStatusOf } from "./exit-status.js";
import { opensslWordsFor } from "./openssl/their-words.js";
import { usage } from "./options.js";
import { print } from "./terminal.js";

/** Runs one command line and returns its exit status. It never throws. */
export function main(argv: readonly string[]): Promise<number> {
  return exitStatusOf(() => dispatch(argv), OPENSSL_COMMANDS.has(argv[0] ?? "") ? opensslWordsFor : undefined);
}

async function dispatch([name = "help", ...rest]: readonly string[]): Promise<number> {
  // Under OpenSSL's name, `list` means OpenSSL's command and not ours.
  const commands = isDropIn() ? OPENSSL_COMMANDS : COMMANDS;
  if (name === "help" && rest[0] !== undefined) return dispatch([rest[0], "-help"]);
  if (name === "-version" || (name === "--version" && isDropIn())) return dispatch(["version", ...rest]);
  if (["help", "-help", "--help", "-h", "--version"].includes(name)) {
    print(name === "--version" ? `${VERSION}\n` : overview(commands));
    return 0;
  }
  const entry = commands.get(name);
  if (entry !== undefined) return (await entry.load()).command.main(rest);
  if (name.startsWith("no-")) return answerWhetherMissing(name.slice("no-".length));
  if (isOtherOpensslCommand(name)) {
    const remedy = isDropIn() ? '"certwright shim DIR" passes it on to the system\'s own' : `run "openssl ${name}"`;
    throw new CertwrightError("UNSUPPORTED", `${name} is an OpenSSL command that certwright does not have`, {
      hint: `${remedy}; "certwright help" lists the commands that are here`,
    });
  }
  const near = closestWord(name, commands.keys());
  throw usage(`unknown command ${quoted(name)}`, near ? `did you mean ${near}?` : '"certwright help" lists them');
}

/** `no-NAME` is how a script asks OpenSSL whether it lacks a command. */
function answerWhetherMissing(name: string): number {
  const isPresent = OPENSSL_COMMANDS.has(name);
  print(`${isPresent ? "" : "no-"}${name}\n`);
  return isPresent ? 1 : 0;
}
