// Runs the commands behind CA.pl in this process, with what -extra-CMD and OPENSSL_CONFIG add to them.

import { printable, quoted } from "../../../base/text.js";
import { exitStatusOf } from "../../exit-status.js";
import { usage } from "../../options.js";
import { print, warn } from "../../terminal.js";
import { opensslWordsFor } from "../their-words.js";
import { shellWords } from "./shell-words.js";

const COMMANDS = {
  req: () => import("../req/command.js"),
  ca: () => import("../ca/command.js"),
  pkcs12: () => import("../pkcs12/command.js"),
  x509: () => import("../x509/command.js"),
  verify: () => import("../verify.js"),
} as const;

type StepName = keyof typeof COMMANDS;

export class Steps {
  /** The arguments that are not `-extra-CMD`. */
  readonly operands: string[] = [];
  readonly #extra = new Map<string, string[]>();
  readonly #ran = new Set<string>();

  constructor(argv: readonly string[]) {
    for (const rest = [...argv]; rest.length > 0; ) {
      const argument = rest.shift() ?? "";
      const name = /^-extra-(.*)$/s.exec(argument)?.[1];
      if (name === undefined) {
        this.operands.push(argument);
        continue;
      }
      if (!Object.hasOwn(COMMANDS, name)) {
        throw usage(`unknown option ${quoted(argument)}`, `-extra- goes with ${Object.keys(COMMANDS).join(", ")}`);
      }
      const value = rest.shift();
      if (value === undefined) throw usage(`${argument} needs a value`);
      this.#extra.set(name, [...(this.#extra.get(name) ?? []), ...shellWords(value, argument)]);
    }
  }

  /** The extra options go before `last`, since options end at `-infiles` or a file name. */
  async run(name: StepName, options: readonly string[], last: readonly string[] = []): Promise<number> {
    const configured = name === "req" || name === "ca" ? configuredOptions() : [];
    const argv = [...configured, ...options, ...(this.#extra.get(name) ?? []), ...last];
    this.#ran.add(name);
    print(`====\ncertwright ${name} ${printable(withoutSecrets(name, argv).join(" "))}\n`);
    const status = await exitStatusOf(async () => (await COMMANDS[name]()).command.main(argv), opensslWordsFor);
    print(`==> ${status}\n====\n`);
    return status;
  }

  warnOfUnusedExtras(): void {
    for (const name of this.#extra.keys())
      if (!this.#ran.has(name)) warn(`-extra-${name} has no effect: ${name} was not run`);
  }
}

/** OPENSSL_CONFIG holds options, but people take it for OPENSSL_CONF and give it a file's name. */
function configuredOptions(): string[] {
  const text = process.env.OPENSSL_CONFIG ?? "";
  return /^\s*(?:["']?-|$)/.test(text) ? shellWords(text, "OPENSSL_CONFIG") : ["-config", text];
}

function withoutSecrets(name: StepName, argv: readonly string[]): string[] {
  const secretOption = name === "ca" ? /^--?(?:pass\w*|key)(?:=|$)/ : /^--?pass\w*(?:=|$)/;
  return argv.map((argument, index) => {
    const previous = argv[index - 1] ?? "";
    if (secretOption.test(previous) && !previous.includes("=")) return "***";
    return secretOption.test(argument)
      ? argument.replace(/=.*/s, "=***")
      : argument.replace(/(pin-value=)[^&;]*/g, "$1***");
  });
}
