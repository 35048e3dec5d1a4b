// Messages name commands to run. These get the options that lead to the same CA, so that they work as printed.
import { shellQuoted } from "../base/shell.js";

const COMMAND =
  /\bcertwright (doctor|publish|backup|issuer [a-z]+|list|audit|migrate|token [a-z]+|revoke|renew)\b(?! --config)/g;
const TAKES_PASSWORD = /^(?:doctor|publish|issuer (?!list)|revoke|renew)/;

export interface HintOptions {
  readonly config?: string | undefined;
  readonly section?: string | undefined;
  readonly "password-file"?: string | undefined;
}

let given: HintOptions = {};

export function setHintOptions(options: HintOptions): void {
  given = options;
}

export function withHintOptions(message: string): string {
  return message.replace(COMMAND, (command, name: string) => {
    const keys = ["config", "section", ...(TAKES_PASSWORD.test(name) ? (["password-file"] as const) : [])] as const;
    return (
      command +
      keys.map((key) => (given[key] && given[key] !== "-" ? ` --${key} ${shellQuoted(given[key])}` : "")).join("")
    );
  });
}
