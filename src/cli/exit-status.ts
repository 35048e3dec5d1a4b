import { CertwrightError } from "../base/errors.js";
import { systemCode } from "../io/failure.js";
import { note, report } from "./terminal.js";

/** What a shell reports for a program that SIGPIPE ended. */
const BROKEN_PIPE = 141;
/** EX_SOFTWARE of sysexits.h. */
const INTERNAL_ERROR = 70;

/** Runs a command, and turns its failure into a message and a status. It never throws. `furtherLines` follow the message. */
export async function exitStatusOf(
  run: () => Promise<number>,
  furtherLines?: (error: CertwrightError) => string[],
): Promise<number> {
  try {
    return await run();
  } catch (error) {
    if (error instanceof CertwrightError) {
      if (systemCode(error.cause) === "EPIPE") return BROKEN_PIPE;
      report(error);
      for (const line of furtherLines?.(error) ?? []) note(line);
      return 1;
    }
    note(`error: a fault in certwright: ${error instanceof Error ? error.message : error}`);
    note("  hint: please report it; CERTWRIGHT_DEBUG=1 shows where it happened");
    if (process.env.CERTWRIGHT_DEBUG) console.error(error);
    return INTERNAL_ERROR;
  }
}
