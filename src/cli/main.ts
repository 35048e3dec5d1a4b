import { CertwrightError } from "../base/errors.js";
import { closestWord } from "../base/suggest.js";
import { quoted } from "../base/text.js";
import { VERSION } from "../base/version.js";
import { systemCode } from "../io/failure.js";
import { COMMANDS, isOtherOpensslCommand, overview } from "./commands.js";
import { usage } from "./options.js";
import { note, print, report } from "./terminal.js";

/** What a shell reports for a program that SIGPIPE ended. */
const BROKEN_PIPE = 141;
/** EX_SOFTWARE of sysexits.h. */
const INTERNAL_ERROR = 70;

/** Runs one command line and returns its exit status. It never throws. */
export async function main(argv: readonly string[]): Promise<number> {
  try {
    return await dispatch(argv);
  } catch (error) {
    if (error instanceof CertwrightError) {
      if (systemCode(error.cause) === "EPIPE") return BROKEN_PIPE;
      report(error);
      return 1;
    }
    note(`error: a fault in certwright: ${error instanceof Error ? error.message : error}`);
    note("  hint: please report it; CERTWRIGHT_DEBUG=1 shows where it happened");
    if (process.env.CERTWRIGHT_DEBUG) console.error(error);
    return INTERNAL_ERROR;
  }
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
