import type { KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { applicantOfRequest } from "../../authority/applicant.js";
import { assertNoErrors, describeFinding } from "../../authority/lint/lint.js";
import { parseLifetime } from "../../base/duration.js";
import { defaultKeySpec, KEY_TYPES, keySpecNamed } from "../../ca/key-choice.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { BUILT_IN_PROFILES } from "../../ca/profiles/profiles.js";
import { leavingNothing, makeFolder } from "../../io/undo.js";
import { destinationOf, type FileContent, writeFiles } from "../../io/write.js";
import { generateKey } from "../../keys/generate.js";
import { encodePrivateKey } from "../../keys/private-key.js";
import { type PublicKey, publicKeyOf } from "../../keys/public-key.js";
import { type Certificate, certificatePem } from "../../pki/certificate.js";
import { COMPATIBLE, writePkcs12 } from "../../pki/pkcs12/write.js";
import { decodeRequest } from "../../pki/request.js";
import { parseSlashName } from "../../pki/slash-name.js";
import { summarizeCertificate } from "../../text/summary.js";
import { defineCommand } from "../command.js";
import { lifetimeOf, parseDays, parseMoment } from "../common/duration.js";
import { CA_OPTIONS } from "../common/find-ca.js";
import { askNewSecret, atTerminal, YES_OPTION } from "../common/interview.js";
import { json } from "../common/style.js";
import { PASSWORD_OPTION, passwordSource, withOpenCa } from "../common/unlock.js";
import { load } from "../files.js";
import { loadPrivateKey, loadPublicKey } from "../openssl/key-files.js";
import { type Options, usage } from "../options.js";
import { outputPassphrase } from "../passphrase.js";
import { print, warn, warnOnce } from "../terminal.js";
import { assertFree, deliver, describeDelivery, fileStem } from "./deliver.js";
import { type Answers, type Application, type Proposal, propose } from "./issue-draft.js";
import { interview } from "./issue-interview.js";
import { assertNoFileName } from "./issue-names.js";
import type { GivenSubject } from "./issue-subject.js";
import { holdsAnotherKey } from "./key-search.js";

const OPTIONS = {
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
  ...CA_OPTIONS,
  ...PASSWORD_OPTION,
  ...YES_OPTION,
} as const;

type IssueOptions = Options<typeof OPTIONS>;

interface HolderKey {
  readonly publicKey: PublicKey;
  /** Only where a file is to hold it. */
  readonly privateKey?: KeyObject;
}

export const command = defineCommand({
  name: "issue",
  summary:
    "Issues a certificate for host names, IP addresses, e-mail addresses, URIs or upn:NAME, into FIRSTNAME.pem and FIRSTNAME.key.",
  operands: "NAME...",
  example: "www.example.test '*.example.test' 192.0.2.7 --days 90",
  dashes: "--",
  options: OPTIONS,
  async run({ options, operands }) {
    const { csr } = options;
    const asks = atTerminal() && !options.yes;
    assertNoClash(options);
    operands.forEach(assertNoFileName);
    const answers: Answers = { names: operands, profiles: options.profile, days: lifetimeOf(options) };
    if (operands.length === 0 && csr === undefined && options.subject === undefined && !asks)
      throw usage("give at least one name", "as in: certwright issue www.example.test");
    const request =
      csr === undefined
        ? undefined
        : { ...load(csr, (bytes) => applicantOfRequest(decodeRequest(bytes, warn))), path: csr };

    return withOpenCa(options, async (ca) => {
      const key: HolderKey = request ?? (await holderKeyOf(ca, options));
      const subject = givenSubject(ca, options, request);
      const application = { publicKey: key.publicKey, request, subject, notBefore: options["not-before"] };
      if (asks) await interview(ca, application, answers);
      const tell = asks ? () => {} : warnOnce(warn);
      const proposal = propose(ca, application, answers, tell);
      assertNoErrors(proposal.draft.findings);
      for (const finding of proposal.draft.findings) tell(describeFinding(finding));

      const bundlePassword = wantsBundle(options) ? await bundlePasswordOf(options, asks) : undefined;
      const { certificate, files } = await issueIntoFiles(ca, proposal, key, bundlePassword, options);
      print(
        options.json
          ? `${json({ ...summarizeCertificate(certificate), files })}\n`
          : describeDelivery("Issued", certificate, files),
      );
      return 0;
    });
  },
});

function wantsBundle(options: IssueOptions): boolean {
  return options.p12 === true || options["p12-password-file"] !== undefined;
}

function assertNoClash(options: IssueOptions): void {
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

async function holderKeyOf(ca: OpenCa, options: IssueOptions): Promise<HolderKey> {
  const { key: path } = options;
  const passphrase = passwordSource(options["key-password-file"], "the key of --key", "--key-password-file");
  if (path !== undefined && !wantsBundle(options)) return { publicKey: await loadPublicKey(path, passphrase) };
  const privateKey =
    path === undefined
      ? generateKey(options["key-type"] ?? defaultKeySpec(ca.section))
      : await loadPrivateKey(path, passphrase);
  return { publicKey: publicKeyOf(privateKey), privateKey };
}

function givenSubject(ca: OpenCa, options: IssueOptions, request: Application["request"]): GivenSubject | undefined {
  if (options.subject !== undefined)
    return { name: parseSlashName(options.subject, ca.section.nameStyle, warn), isWhole: false };
  return options["keep-subject"] && request && { name: request.subject, isWhole: true };
}

async function issueIntoFiles(
  ca: OpenCa,
  { draft, label }: Proposal,
  { publicKey, privateKey }: HolderKey,
  bundlePassword: Buffer | undefined,
  { out = ".", force, key: keyPath, csr }: IssueOptions,
): Promise<{ certificate: Certificate; files: string[] }> {
  const stem = join(out, fileStem(label));
  const newKey = keyPath === undefined ? privateKey : undefined;
  const paths = [`${stem}.pem`, ...(newKey ? [`${stem}.key`] : []), ...(bundlePassword ? [`${stem}.p12`] : [])];
  return leavingNothing(existsSync(out) ? [] : [out], async () => {
    makeFolder(out);
    const input = keyPath ?? csr;
    if (input !== undefined && paths.map(destinationOf).includes(destinationOf(input)))
      throw usage(`the certificate would take the place of ${input}`, "give another folder with --out");
    assertFree(paths, force === true);
    const certificate = await ca.issue(draft);
    const certificates = [certificate, ...ca.chain];
    const files: FileContent[] = [{ path: `${stem}.pem`, data: certificates.map(certificatePem).join("") }];
    if (newKey) files.push({ path: `${stem}.key`, data: await encodePrivateKey(newKey), secret: true });
    if (bundlePassword) {
      const plan = { key: privateKey, certificates, name: label, password: bundlePassword, protection: COMPATIBLE };
      files.push({ path: `${stem}.p12`, data: await writePkcs12(plan), secret: true });
    }
    deliver([certificate], () => writeFiles(...files));
    if (!newKey && (await holdsAnotherKey(`${stem}.key`, publicKey))) warn(`${stem}.key is not this certificate's key`);
    if (!bundlePassword && existsSync(`${stem}.p12`))
      warn(`${stem}.p12 still holds an earlier certificate; --p12 replaces it`);
    return { certificate, files: paths };
  });
}

async function bundlePasswordOf({ "p12-password-file": file }: IssueOptions, asks: boolean): Promise<Buffer> {
  const password =
    file !== undefined
      ? await outputPassphrase(`file:${file}`)()
      : Buffer.from(asks ? await askNewSecret("A password for the PKCS#12 file") : "");
  if (password.length === 0)
    warn("the PKCS#12 file has an empty password, which macOS and Android may refuse; give --p12-password-file");
  if (password.some((byte) => byte >= 0x80))
    warn("the PKCS#12 password has characters outside ASCII, so Java and some other programs cannot open the file");
  return password;
}
