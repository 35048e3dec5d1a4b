// The doctor's checks of what a CA is set up with: configuration, certificate, key and permissions.
import { statSync } from "node:fs";
import { dirname } from "node:path";
import { assertKeyMatches } from "../../authority/draft.js";
import { CertwrightError, within } from "../../base/errors.js";
import type { CaSection, LedgerLocation } from "../../config/ca-section.js";
import { addSeconds, dateOf, SECONDS_PER_DAY } from "../../der/time.js";
import { readBytes } from "../../io/read.js";
import { openSigner } from "../../keys/open-signer.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { digestWeakness, keyWeakness } from "../../keys/weakness.js";
import { type Certificate, decodeCertificate } from "../../pki/certificate.js";
import { ExtensionId, extensionValue } from "../../pki/extension.js";
import { readBasicConstraints, readKeyUsage } from "../../pki/extension-values.js";
import { formatSlashName } from "../../pki/slash-name.js";
import { formatTime } from "../../text/time.js";
import type { Report } from "./report.js";

const EXPIRY_NOTICE_DAYS = 30;

export async function checkConfiguration(report: Report, section: CaSection): Promise<void> {
  const steps = [
    () => section.policy(undefined),
    () => section.profile("x509_extensions", undefined),
    () => section.profile("crl_extensions", undefined),
    () => section.flag("unique_subject"),
    () => ["default_days", "default_crl_days", "default_crl_hours"].map((key) => section.number(key)),
    () => {
      const weakness = digestWeakness(section.setting("default_md") && section.digest(undefined));
      if (weakness !== undefined) report.warning("configuration", weakness);
    },
  ];
  for (const step of steps) await report.attempt<unknown>("configuration", step);
  report.otherwiseOk("configuration", `${section.config.name}, [ ${section.name} ]`);
}

export async function checkCertificate(
  report: Report,
  section: CaSection,
  now: Date,
): Promise<Certificate | undefined> {
  const certificate = await report.attempt("certificate", () => {
    const path = section.certificatePath;
    return within(path, () => decodeCertificate(readBytes(path)));
  });
  if (certificate === undefined) return undefined;
  await report.attempt("certificate", () => {
    const { extensions, notBefore, notAfter, version } = certificate;
    const isCa = version === 1 || extensionValue(extensions, ExtensionId.basicConstraints, readBasicConstraints)?.ca;
    const usages = extensionValue(extensions, ExtensionId.keyUsage, readKeyUsage);
    const weakness = keyWeakness(certificate.publicKey);
    if (!isCa) report.fault("certificate", "it lacks CA:TRUE, so clients refuse what it signs");
    if (usages?.includes("keyCertSign") === false) report.fault("certificate", "its keyUsage lacks keyCertSign");
    if (usages?.includes("cRLSign") === false) report.warning("certificate", "its keyUsage lacks cRLSign");
    if (weakness !== undefined) report.warning("certificate", weakness);
    if (dateOf(notBefore) > now) report.fault("certificate", `it is not valid before ${formatTime(notBefore)}`);
    if (dateOf(notAfter) < addSeconds(now, EXPIRY_NOTICE_DAYS * SECONDS_PER_DAY)) {
      report.fault(
        "certificate",
        `it ${dateOf(notAfter) < now ? "expired" : "expires soon,"} on ${formatTime(notAfter)}`,
        {
          hint: "renew it: every certificate under it stops working then",
        },
      );
    }
    report.otherwiseOk("certificate", `${formatSlashName(certificate.subject)}, until ${formatTime(notAfter)}`);
  });
  return certificate;
}

/** Without a pass phrase, an encrypted key is left shut: the doctor runs from cron, and never asks. */
export async function checkKey(
  report: Report,
  section: CaSection,
  certificate: Certificate | undefined,
  passphrase: PassphraseSource | undefined,
): Promise<void> {
  let locked = false;
  const refuse: PassphraseSource = () => {
    locked = true;
    throw new CertwrightError("PASSWORD", "no pass phrase is given");
  };
  await report.attempt("key", async () => {
    const signer = await openSigner(section.keyReference, passphrase ?? refuse).catch((error: unknown) => {
      if (!locked) throw error;
    });
    try {
      if (signer === undefined) report.otherwiseOk("key", "present and locked; --password-file lets it be checked");
      if (signer === undefined || certificate === undefined) return;
      assertKeyMatches(certificate, signer);
      report.otherwiseOk("key", "it matches the certificate");
    } finally {
      signer?.close?.();
    }
  });
}

const [OTHERS_READ, OTHERS_WRITE, GROUP_READS, STICKY] = [0o004, 0o002, 0o040, 0o1000];

export async function checkPermissions(
  report: Report,
  section: CaSection,
  ledger: LedgerLocation | undefined,
): Promise<void> {
  // Windows has access lists, which these bits do not show.
  if (process.platform === "win32") return;
  const textOf = (key: string): string | undefined => quietly(() => section.path(key));
  const modeOf = (path: string): number => quietly(() => statSync(path).mode) ?? 0;
  const key = textOf("private_key");
  if (key !== undefined && modeOf(key) & (OTHERS_READ | GROUP_READS)) {
    const details = { hint: `chmod 600 ${key}` };
    if (modeOf(key) & OTHERS_READ) report.fault("permissions", `every user may read the key ${key}`, details);
    else report.warning("permissions", `its group may read the key ${key}`, details);
  }
  const database = ledger?.database.replace(/^sqlite:/, "");
  const files = [
    section.config.name,
    key,
    textOf("certificate"),
    database,
    ledger?.archive,
    ledger?.serial,
    ledger?.crlNumber,
  ];
  const present = files.filter((path): path is string => path !== undefined && modeOf(path) !== 0);
  for (const path of new Set([...present, ...present.map((file) => dirname(file))])) {
    if ((modeOf(path) & (OTHERS_WRITE | STICKY)) !== OTHERS_WRITE) continue;
    report.fault("permissions", `every user may change ${path}`, { hint: `chmod o-w ${path}` });
  }
  report.otherwiseOk("permissions", "other users can neither read the key nor change the CA's files");
}

/** What is missing or unreadable has been reported by another check. */
function quietly<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
