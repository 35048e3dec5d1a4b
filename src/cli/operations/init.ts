import { join } from "node:path";
import { printable } from "../../base/text.js";
import { constraintLines } from "../../ca/constraints.js";
import { assertNoCaIn, createCa, DEFAULT_CA_NAME } from "../../ca/create.js";
import { KEY_TYPES, keySpecNamed } from "../../ca/key-choice.js";
import { newConfig } from "../../ca/new-config.js";
import { ledgerName } from "../../ledger/location.js";
import { defineCommand } from "../command.js";
import { askChoice, askNewSecret, askText, atTerminal, review, words, YES_OPTION } from "../common/interview.js";
import { coloured, labelled } from "../common/style.js";
import { passwordFileOf } from "../common/unlock.js";
import { type Options, usage } from "../options.js";
import { outputPassphrase } from "../passphrase.js";
import { note, print, warn } from "../terminal.js";

const OPTIONS = {
  name: { value: "NAME", help: "What the CA is called, such as the organization's name" },
  dir: { value: "DIR", help: "Its folder; pki by default" },
  "key-type": { value: "TYPE", help: `${KEY_TYPES.join(", ")}; p256 by default` },
  permit: {
    value: "DOMAIN",
    help: "Limit it for good to this domain, or network like 10.0.0.0/8; may be repeated",
    repeats: true,
  },
  database: { value: "KIND", help: "Its ledger: sqlite (the default), text, sqlite:PATH or postgres://..." },
  url: { value: "URL", help: "Where clients will fetch its CRL and certificate, such as http://ca.example:8080" },
  "password-file": { value: "FILE", help: "Encrypt its keys with the password in this file" },
  "no-password": { help: "Leave its keys unencrypted" },
  ...YES_OPTION,
} as const;

/** X.509 allows 64 characters, and " Issuing CA" is added. */
const LONGEST_NAME = 53;

export const command = defineCommand({
  name: "init",
  summary: "Makes a new CA: a root, an issuing CA under it, a ledger and an openssl.cnf.",
  example: '--name "Example Ltd" --permit example.test --password-file password.txt',
  dashes: "--",
  options: OPTIONS,
  async run({ options }) {
    const { dir: folder = "pki", database = "sqlite" } = options;
    const asks = atTerminal() && !options.yes;
    assertNoCaIn(folder);
    const answers = {
      name: options.name ?? DEFAULT_CA_NAME,
      keyType: options["key-type"] ?? "p256",
      permit: options.permit ?? [],
      url: options.url,
    };
    const check = (): unknown => [
      checkName(answers.name),
      keySpecNamed(answers.keyType),
      newConfig({ ...answers, folder, database }),
    ];
    check();
    const questions = {
      "the name": async () => {
        answers.name = await askText(
          "What is the CA called?",
          answers.name === DEFAULT_CA_NAME ? "" : answers.name,
          checkName,
        );
      },
      "the domains": async () => {
        answers.permit = words(
          await askText(
            "Which domains and networks may it issue for? (Enter for any)",
            answers.permit.join(" "),
            (text) => constraintLines(words(text)),
          ),
        );
      },
      "the key type": async () => {
        answers.keyType = await askChoice("Which type of key?", KEY_TYPES, answers.keyType);
      },
    };
    if (asks && options.name === undefined) await questions["the name"]();
    if (asks && options.permit === undefined) await questions["the domains"]();
    const password = await passwordOf(options, asks);
    const summary = (): string =>
      labelled({
        Name: answers.name,
        Folder: folder,
        "Issues for": answers.permit.join(", ") || "any name",
        Keys: `${answers.keyType}, ${password ? "encrypted" : "not encrypted"}`,
        Ledger: ledgerName(database),
        URL: answers.url,
      });
    if (asks) await review("Make the CA", summary, questions);

    note("Making the keys and certificates...");
    await createCa({ ...answers, key: keySpecNamed(answers.keyType), folder, database, password }, warn);
    print(nextSteps(printable(folder), answers.permit));
    return 0;
  },
});

function checkName(name: string): void {
  if (name.trim() === "" || [...name].length > LONGEST_NAME)
    throw usage(`the name has to have from 1 to ${LONGEST_NAME} characters`);
}

async function passwordOf(options: Options<typeof OPTIONS>, asks: boolean): Promise<Buffer | undefined> {
  if (options["no-password"] && options["password-file"] !== undefined)
    throw usage("give one of --password-file and --no-password");
  if (options["no-password"]) return undefined;
  const file = passwordFileOf(options);
  if (file === undefined && !asks)
    throw usage("say how the keys are protected: --password-file FILE, or --no-password");
  const password =
    file === undefined
      ? Buffer.from(await askNewSecret("A password for its keys (Enter for none)"))
      : await outputPassphrase(`file:${file}`)();
  if (file !== undefined && password.length === 0) throw usage(`${file} has no password in it`);
  return password.length > 0 ? password : undefined;
}

function nextSteps(folder: string, permit: readonly string[]): string {
  const root = join(folder, "root.pem");
  const config = folder === "pki" ? "" : ` --config ${join(folder, "openssl.cnf")}`;
  const domain = permit.find((text) => !/^[\d.]+(?:\/\d+)?$|:/.test(text))?.replace(/^\*?\./, "");
  return `The CA is ready in ${folder}.

${coloured("bold", "Take the root key offline.")} Everyday work does not need it:
  move ${join(folder, "private/root.key")} to storage that you keep disconnected.

${coloured("bold", "Trust the root")} on each client:
  Debian, Ubuntu  sudo cp ${root} /usr/local/share/ca-certificates/certwright.crt && sudo update-ca-certificates
  Fedora, RHEL    sudo trust anchor ${root}
  macOS           sudo security add-trusted-cert -d -k /Library/Keychains/System.keychain ${root}
  Windows         certutil -addstore Root ${root}
  Node.js         NODE_EXTRA_CA_CERTS=${root}

${coloured("bold", "Issue a certificate:")}
  certwright issue${config} ${printable(domain ? `www.${domain}` : "localhost 127.0.0.1")}
`;
}
