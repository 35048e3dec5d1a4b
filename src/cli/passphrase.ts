// The sources of openssl-passphrase-options(1): pass:, env:, file:, fd:, stdin, and otherwise a prompt.
import { CertwrightError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { doubtAbout } from "../base/text.js";
import { descriptorNamedBy } from "../io/descriptor.js";
import { attempt } from "../io/failure.js";
import { readLine } from "../io/read.js";
import { keyName } from "../keys/open-signer.js";
import type { PassphraseSource } from "../keys/passphrase.js";
import { type PasswordLine, passwordLineIn } from "../keys/password-file.js";
import { readInput } from "./files.js";
import { askHidden } from "./hidden-prompt.js";
import { usage } from "./options.js";
import { note, warn } from "./terminal.js";

/** `-` is standard input, where a person types one line. */
function readPasswordFile(path: string): Buffer | undefined {
  const isTyped = path === "-" && process.getBuiltinModule("node:tty").isatty(0);
  return isTyped ? attempt("read", "standard input", () => readLine(0)) : readInput(path, LIMITS.lineBytes);
}

/** Read at once, as OpenSSL does, so that a line of standard input is taken before any answer to a question. */
function readSource(source: string, lineIndex = 0): PasswordLine {
  const [, kind, argument = ""] = /^(pass|env|file|fd):(.*)$/s.exec(source === "stdin" ? "fd:0" : source) ?? [];
  const descriptor =
    kind === "fd" ? Number(argument) : kind === "file" && descriptorNamedBy(argument) === 0 ? 0 : undefined;
  if (kind === "pass") return { readings: [Buffer.from(argument)] };
  if (kind === "env") {
    const value = process.env[argument];
    // Neither here nor below is the text shown: by mistake, it may be the pass phrase itself.
    if (value === undefined) throw usage("the environment variable that is to hold the pass phrase is not set");
    return { readings: [Buffer.from(value)], caution: doubtAbout(value) };
  }
  if (kind === undefined || Number.isNaN(descriptor))
    throw usage("a pass phrase source is pass:TEXT, env:NAME, file:PATH, fd:NUMBER or stdin");
  const bytes =
    descriptor === undefined ? readPasswordFile(argument) : attempt("read", source, () => readLine(descriptor));
  if (!bytes?.length)
    throw new CertwrightError(
      "PASSWORD",
      `${source === "file:-" ? "standard input" : source} has no pass phrase in it`,
    );
  return passwordLineIn(bytes, descriptor === undefined ? lineIndex : 0);
}

export function fixedPassphrase(text: string): PassphraseSource {
  return async () => [Buffer.from(text)];
}

/** Without a source it asks, at most once, and only if something turns out to be encrypted. */
export function inputPassphrase(
  source: string | undefined,
  what: string,
  question = `Enter pass phrase for ${keyName(what)}:`,
): PassphraseSource {
  let candidates = source === undefined ? undefined : Promise.resolve(readSource(source).readings);
  return () => {
    candidates ??= askHidden(question).then((answer) => [answer]);
    return candidates;
  };
}

export interface NewPassphrase {
  /** The source of the input's pass phrase. Where both are one file, this one is its second line. */
  readonly passin?: string | undefined;
  readonly question?: string;
  readonly leastLength?: number;
}

export function outputPassphrase(source: string | undefined, options: NewPassphrase = {}): () => Promise<Buffer> {
  const { passin, question = "Enter PEM pass phrase:", leastLength = 4 } = options;
  const line = source === undefined ? undefined : readSource(source, source === passin ? 1 : 0);
  return async () => {
    if (line?.caution !== undefined) warn(`the pass phrase in ${source} ${line.caution}`);
    const given = line?.readings[0];
    if (given !== undefined) return given;
    let answer = await askHidden(question);
    for (; answer.length < leastLength; answer = await askHidden(question))
      note(`It has to have at least ${leastLength} characters.`);
    if (answer.equals(await askHidden(`Verifying - ${question}`))) return answer;
    throw new CertwrightError("PASSWORD", "the two pass phrases differ");
  };
}
