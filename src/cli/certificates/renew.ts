import { existsSync } from "node:fs";
import { describeFinding } from "../../authority/lint/lint.js";
import { decodeText, printable } from "../../base/text.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { assertFitToRenew, renewalOf } from "../../ca/renewal.js";
import { asBinaryDer, encodePem, isWrapped, pemBlocks } from "../../der/pem.js";
import { addSeconds, dateOf } from "../../der/time.js";
import { readBytes } from "../../io/read.js";
import { assertWritable, type FileContent } from "../../io/write.js";
import { generateKey, specLike } from "../../keys/generate.js";
import { encodePrivateKey } from "../../keys/private-key.js";
import { publicKeyOf } from "../../keys/public-key.js";
import { withLock } from "../../ledger/lock.js";
import { CERTIFICATE, type Certificate, decodeCertificate } from "../../pki/certificate.js";
import { defineCommand } from "../command.js";
import { parseDays, parseDuration } from "../common/duration.js";
import { CA_OPTIONS } from "../common/find-ca.js";
import { day } from "../common/style.js";
import { PASSWORD_OPTION, withOpenCa } from "../common/unlock.js";
import { load } from "../files.js";
import { type Options, usage } from "../options.js";
import { print, warn } from "../terminal.js";
import { deliver } from "./deliver.js";

const OPTIONS = {
  "if-expires-within": {
    value: "TIME",
    help: "Do nothing unless it expires within this time, such as 30d",
    parse: parseDuration,
  },
  "new-key": { help: "Make a new key of the same type, in place of the .key file beside it" },
  days: { value: "N", help: "How long the new one lasts; by default as long as the old one did", parse: parseDays },
  quiet: { help: "Print nothing when there is nothing to do, for cron" },
  ...CA_OPTIONS,
  ...PASSWORD_OPTION,
} as const;

export const command = defineCommand({
  name: "renew",
  summary: "Replaces a certificate's file with a new certificate for the same names and uses. The old one stays valid.",
  operands: "FILE",
  example: "www.example.test.pem --if-expires-within 30d",
  dashes: "--",
  options: OPTIONS,
  async run({ options, operands: [path, extra] }) {
    if (path === undefined || extra !== undefined) throw usage("give one certificate's file");
    const dueIn = (): Certificate | undefined => dueCertificate(path, options);
    // Looked at again under the lock, so that of two runs at once only one renews.
    if (dueIn() === undefined) return 0;
    await withLock(path, async () => {
      const old = dueIn();
      if (old !== undefined) await withOpenCa(options, (ca) => renew(ca, path, old, options));
    });
    return 0;
  },
});

function dueCertificate(
  path: string,
  { "if-expires-within": within, quiet }: Options<typeof OPTIONS>,
): Certificate | undefined {
  const certificate = load(path, decodeCertificate);
  const end = dateOf(certificate.notAfter);
  if (within === undefined || end <= addSeconds(new Date(), within)) return certificate;
  if (!quiet) print(`${printable(path)} is valid until ${day(end)}, so it is not renewed yet.\n`);
  return undefined;
}

async function renew(ca: OpenCa, path: string, old: Certificate, options: Options<typeof OPTIONS>): Promise<void> {
  await assertFitToRenew(ca, old);
  const bytes = readBytes(path);
  if (isWrapped(bytes))
    throw usage(`${path} has its certificate inside other text, which would be lost`, "renew a plain PEM or DER file");
  const isDer = asBinaryDer(bytes) !== undefined;
  // Some servers want the key, or parameters, in the certificate's own file. Those stay.
  const others = isDer ? [] : pemBlocks(decodeText(bytes)).filter(({ label }) => !CERTIFICATE.labels.includes(label));
  const holdsKey = others.some(({ label }) => label.endsWith("PRIVATE KEY"));
  const stem = path.replace(/\.(?:pem|crt|cer|der)$/i, "");
  const key = options["new-key"] && generateKey(specLike(old.publicKey));
  const keyPem = key && (await encodePrivateKey(key));
  if (
    key &&
    /ENCRYPTED/.test(
      decodeText(holdsKey ? bytes : existsSync(`${stem}.key`) ? readBytes(`${stem}.key`) : Buffer.alloc(0)),
    )
  ) {
    throw usage("the present key is encrypted, and --new-key would put an unencrypted one in its place");
  }
  const keyFiles: FileContent[] = keyPem && !holdsKey ? [{ path: `${stem}.key`, data: keyPem, secret: true }] : [];
  for (const target of [path, ...keyFiles.map((file) => file.path)]) assertWritable(target);

  const draft = ca.draft(await renewalOf(ca, old, key ? publicKeyOf(key) : old.publicKey, options.days));
  const certificate = await ca.issue(draft, { supersedes: true });
  for (const finding of draft.findings) warn(describeFinding(finding));
  const kept = others.map((block) =>
    keyPem && block.label.endsWith("PRIVATE KEY")
      ? keyPem.toString()
      : encodePem(block.label, block.der(), block.headers),
  );
  const data = isDer ? certificate.der : ca.chainPem(certificate) + kept.join("");
  deliver(certificate, [{ path, data, secret: holdsKey }, ...keyFiles], "Renewed");
  if (existsSync(`${stem}.p12`)) warn(`${stem}.p12 still holds the old certificate`);
}
