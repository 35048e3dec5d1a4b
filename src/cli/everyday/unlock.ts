import { OpenCa } from "../../authority/everyday/open-ca.js";
import { CertwrightError } from "../../base/errors.js";
import type { CaSection } from "../../config/ca-section.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import type { Options } from "../options.js";
import { inputPassphrase } from "../passphrase.js";
import { warn } from "../terminal.js";
import { askSecret, atTerminal } from "./interview.js";

export const PASSWORD_OPTION = {
  "password-file": {
    value: "FILE",
    help: "The CA key's password; by default CERTWRIGHT_PASSWORD_FILE, or asked for on a terminal",
  },
} as const;

type PasswordOptions = Options<typeof PASSWORD_OPTION>;

export function passwordFileOf(options: PasswordOptions): string | undefined {
  return options["password-file"] ?? (process.env.CERTWRIGHT_PASSWORD_FILE || undefined);
}

export function passwordSource(file: string | undefined, what: string): PassphraseSource {
  if (file !== undefined) return inputPassphrase(`file:${file}`, what);
  return async () => {
    if (atTerminal()) return [Buffer.from(await askSecret(`The password of ${what}`))];
    throw new CertwrightError("PASSWORD", `${what} needs its password, and there is no terminal to ask at`, {
      hint: "give --password-file",
    });
  };
}

export async function withOpenCa<T>(
  section: CaSection,
  options: PasswordOptions,
  work: (ca: OpenCa) => Promise<T>,
): Promise<T> {
  const ca = await OpenCa.open(section, passwordSource(passwordFileOf(options), "the CA's key"), warn);
  return work(ca).finally(() => ca.close());
}
