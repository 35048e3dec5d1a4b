import type { KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { applicantOfRequest } from "../../authority/applicant.js";
import type { Draft } from "../../authority/draft.js";
import { assertNoErrors, describeFinding } from "../../authority/lint/lint.js";
import { defaultProfile, identityOf, namesAskedFor } from "../../ca/identity.js";
import { KEY_TYPES, keySpecNamed } from "../../ca/key-choice.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { BUILT_IN_PROFILES, profileNames } from "../../ca/profiles/profiles.js";
import { leavingNothing, makeFolder } from "../../io/undo.js";
import type { FileContent } from "../../io/write.js";
import { generateKey } from "../../keys/generate.js";
import { encodePrivateKey } from "../../keys/private-key.js";
import { type PublicKey, publicKeyOf } from "../../keys/public-key.js";
import { certificatePem } from "../../pki/certificate.js";
import { COMPATIBLE, writePkcs12 } from "../../pki/pkcs12/write.js";
import { decodeRequest } from "../../pki/request.js";
import { summarizeCertificate } from "../../text/summary.js";
import { defineCommand } from "../command.js";
import { parseDays } from "../common/duration.js";
import { CA_OPTIONS } from "../common/find-ca.js";
import { askChoice, askNewSecret, askText, atTerminal, review, words, YES_OPTION } from "../common/interview.js";
import { day, labelled } from "../common/style.js";
import { PASSWORD_OPTION, withOpenCa } from "../common/unlock.js";
import { load } from "../files.js";
import { type Options, usage } from "../options.js";
import { outputPassphrase } from "../passphrase.js";
import { warn } from "../terminal.js";
import { assertFree, deliver, fileStem } from "./deliver.js";

const OPTIONS = {
  profile: {
    value: "NAME",
    help: `What it is for: ${BUILT_IN_PROFILES.join(", ")}; by default server, or email for addresses`,
  },
  days: { value: "N", help: "How long it lasts, but never longer than the CA", parse: parseDays },
  csr: { value: "FILE", help: "Take the key from this request, and its names unless some are given" },
  "key-type": { value: "TYPE", help: `The new key: ${KEY_TYPES.join(", ")}; p256 by default`, parse: keySpecNamed },
  out: { value: "DIR", help: "Write the files here; the current folder by default" },
  force: { help: "Replace files that are there" },
  p12: { help: "Also write a PKCS#12 file that macOS, Android and old Windows open" },
  "p12-password-file": { value: "FILE", help: "Its password" },
  ...CA_OPTIONS,
  ...PASSWORD_OPTION,
  ...YES_OPTION,
} as const;

type IssueOptions = Options<typeof OPTIONS>;

interface Answers {
  names: readonly string[];
  profile: string | undefined;
  days: number | undefined;
}

export const command = defineCommand({
  name: "issue",
  summary:
    "Issues a certificate for host names, IP addresses, e-mail addresses or URIs, into FIRSTNAME.pem and FIRSTNAME.key.",
  operands: "NAME...",
  example: "www.example.test '*.example.test' 192.0.2.7 --days 90",
  dashes: "--",
  options: OPTIONS,
  async run({ options, operands }) {
    const { csr, out = "." } = options;
    const wantsBundle = options.p12 === true || options["p12-password-file"] !== undefined;
    const asks = atTerminal() && !options.yes;
    if (csr !== undefined && (wantsBundle || options["key-type"]))
      throw usage("with --csr the key stays with its owner, so --p12 and --key-type cannot apply");
    const applicant =
      csr === undefined ? undefined : load(csr, (bytes) => applicantOfRequest(decodeRequest(bytes, warn)));
    if (applicant && operands.length > 0) warn("the names that are given take the place of the request's");
    const answers: Answers = {
      names: operands.length > 0 || !applicant ? operands : namesAskedFor(applicant, warn),
      profile: options.profile,
      days: options.days,
    };
    if (answers.names.length === 0 && !asks)
      throw usage("give at least one name", "as in: certwright issue www.example.test");

    return withOpenCa(options, async (ca) => {
      const key = applicant ? undefined : generateKey(options["key-type"] ?? keySpecNamed());
      const publicKey = applicant?.publicKey ?? publicKeyOf(key as KeyObject);
      if (asks) await interview(ca, answers, publicKey);
      const draft = draftOf(ca, answers, publicKey, asks ? () => {} : warn);
      assertNoErrors(draft.findings);
      for (const finding of asks ? [] : draft.findings) warn(describeFinding(finding));

      const stem = join(out, fileStem(answers.names[0] ?? ""));
      const bundlePassword = wantsBundle ? await bundlePasswordOf(options, asks) : undefined;
      await leavingNothing(existsSync(out) ? [] : [out], async () => {
        makeFolder(out);
        assertFree(
          [`${stem}.pem`, ...(key ? [`${stem}.key`] : []), ...(wantsBundle ? [`${stem}.p12`] : [])],
          options.force === true,
        );
        const certificate = await ca.issue(draft);
        const certificates = [certificate, ...ca.chain];
        const files: FileContent[] = [{ path: `${stem}.pem`, data: certificates.map(certificatePem).join("") }];
        if (key) files.push({ path: `${stem}.key`, data: await encodePrivateKey(key), secret: true });
        const bundle =
          bundlePassword &&
          (await writePkcs12({
            key,
            certificates,
            name: answers.names[0],
            password: bundlePassword,
            protection: COMPATIBLE,
          }));
        deliver(
          certificate,
          bundle ? [...files, { path: `${stem}.p12`, data: bundle, secret: true }] : files,
          "Issued",
        );
      });
      return 0;
    });
  },
});

function draftOf(
  ca: OpenCa,
  { names, profile = defaultProfile(names), days }: Answers,
  publicKey: PublicKey,
  onWarning: (message: string) => void,
): Draft {
  return ca.draft({ identity: identityOf(names, profile), publicKey, profile, days, mayBeCa: true }, onWarning);
}

async function interview(ca: OpenCa, answers: Answers, publicKey: PublicKey): Promise<void> {
  const check = (changed: Partial<Answers>): void =>
    assertNoErrors(draftOf(ca, { ...answers, ...changed }, publicKey, () => {}).findings);
  const questions = {
    "the names": async () => {
      answers.names = words(
        await askText("Which names is it for?", answers.names.join(" "), (text) => check({ names: words(text) })),
      );
    },
    "what it is for": async () => {
      answers.profile = await askChoice(
        "What is it for?",
        profileNames(ca.section),
        answers.profile ?? defaultProfile(answers.names),
      );
    },
    "how long it lasts": async () => {
      answers.days = parseDays(await askText("For how many days?", `${answers.days ?? ""}`, parseDays));
    },
  };
  if (answers.names.length === 0 && answers.profile === undefined) await questions["what it is for"]();
  if (answers.names.length === 0) await questions["the names"]();
  const summary = (): string => {
    const notes: string[] = [];
    const { fields, findings } = draftOf(ca, answers, publicKey, (message) => notes.push(message));
    const { names, subject, notAfter, keyType, issuer } = summarizeCertificate(fields);
    const rows = {
      Subject: subject,
      Names: names.join(", "),
      For: answers.profile ?? defaultProfile(answers.names),
      Until: day(notAfter),
      Key: keyType,
      Issuer: issuer,
    };
    return labelled({ ...rows, Note: [...notes, ...findings.map(describeFinding)].join("; ") });
  };
  await review("Issue it", summary, questions);
}

async function bundlePasswordOf({ "p12-password-file": file }: IssueOptions, asks: boolean): Promise<Buffer> {
  const password =
    file !== undefined
      ? await outputPassphrase(`file:${file}`)()
      : Buffer.from(asks ? await askNewSecret("A password for the PKCS#12 file") : "");
  if (password.length === 0)
    warn("the PKCS#12 file has an empty password, which macOS and Android may refuse; give --p12-password-file");
  return password;
}
