import { parseLifetime } from "../../base/duration.js";
import { KEY_TYPES, keySpecNamed } from "../../ca/key-choice.js";
import { BUILT_IN_PROFILES } from "../../ca/profiles/profiles.js";
import { parseDays, parseMoment } from "../common/duration.js";
import { CA_OPTIONS } from "../common/find-ca.js";
import { YES_OPTION } from "../common/interview.js";
import { PASSWORD_OPTION } from "../common/unlock.js";
import { type Options, usage } from "../options.js";
import { SERVER_OPTIONS } from "./est-options.js";

export const OPTIONS = {
  profile: {
    value: "NAME",
    help: `What it is for, once or more: ${BUILT_IN_PROFILES.join(", ")} or a section; by default server, or email for addresses`,
    repeats: true,
  },
  subject: { value: "DN", help: "The subject, such as /O=Example/CN=node1" },
  days: { value: "N", help: "How long it lasts, but never longer than the CA", parse: parseDays },
  "valid-for": { value: "TIME", help: "The same as a time, such as 12h", parse: parseLifetime },
  "not-before": { value: "DATE", help: "When it starts, such as 2030-01-31T08:00Z or +2h", parse: parseMoment },
  csr: { value: "FILE", help: "Take the key from this request, and its names unless some are given" },
  "keep-subject": { help: "Take the request's whole subject too" },
  key: { value: "FILE", help: "Certify this private or public key, and make no new one" },
  "key-password-file": { value: "FILE", help: "Its password" },
  "key-type": {
    value: "TYPE",
    help: `The new key: ${KEY_TYPES.join(", ")}; by default the CA's default_key_type, or p256`,
    parse: keySpecNamed,
  },
  out: { value: "DIR", help: "Write the files here; the current folder by default" },
  force: { help: "Replace files that are there" },
  p12: { help: "Also write a PKCS#12 file that Java, macOS, Android and old Windows open" },
  "p12-password-file": { value: "FILE", help: "Its password" },
  json: { help: "Print the result as JSON" },
  ...SERVER_OPTIONS,
  "token-file": { value: "FILE", help: "With --server: the enrol token" },
  ...CA_OPTIONS,
  ...PASSWORD_OPTION,
  ...YES_OPTION,
} as const;

export type IssueOptions = Options<typeof OPTIONS>;

export function wantsBundle(options: IssueOptions): boolean {
  return options.p12 === true || options["p12-password-file"] !== undefined;
}

export function assertNoClash(options: IssueOptions): void {
  const has = (name: keyof IssueOptions): boolean => options[name] !== undefined;
  if (has("csr") && (wantsBundle(options) || has("key-type") || has("key")))
    throw usage("with --csr the key stays with its owner, so --p12, --key and --key-type cannot apply");
  if (has("key") && has("key-type")) throw usage("--key-type is for a new key, and --key gives one that exists");
  if (has("key-password-file") && !has("key"))
    throw usage(
      "--key-password-file opens the key of --key",
      "for a new key that is encrypted, make it with genpkey first",
    );
  if (has("keep-subject") && has("subject")) throw usage("give one of --subject and --keep-subject");
  if (has("keep-subject") && !has("csr")) throw usage("--keep-subject keeps a request's subject, so it needs --csr");
  if (options.out === "-") throw usage("--out names a folder", "for a result on standard output, give --json");
}
