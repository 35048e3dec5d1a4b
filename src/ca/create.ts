// A new CA: a root, an issuing CA under it, their ledgers and their configuration.
import type { KeyObject } from "node:crypto";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Authority } from "../authority/authority.js";
import { draftCertificate, randomSerial } from "../authority/draft.js";
import { issue } from "../authority/issue.js";
import { assertNoErrors } from "../authority/lint/lint.js";
import { CertwrightError, type Warn } from "../base/errors.js";
import { CaSection } from "../config/ca-section.js";
import { parseConfig } from "../config/load.js";
import { addSeconds, SECONDS_PER_DAY, timeOf } from "../der/time.js";
import { leavingNothing, makeFolder } from "../io/undo.js";
import { writeFiles } from "../io/write.js";
import { generateKey, type KeySpec } from "../keys/generate.js";
import { encodePrivateKey, STRONG_ITERATIONS } from "../keys/private-key.js";
import { chooseScheme } from "../keys/signature.js";
import { softwareSigner } from "../keys/signer.js";
import { isSqlLedger, sqlitePath } from "../ledger/location.js";
import { withLock } from "../ledger/lock.js";
import { openLedger } from "../ledger/open.js";
import { type Certificate, certificatePem } from "../pki/certificate.js";
import { AttributeId, nameAttribute, nameOf } from "../pki/name.js";
import { Issuers } from "./issuers/issuers.js";
import { Keyring } from "./issuers/keyring.js";
import { bindLedger, isInUse } from "./ledger-binding.js";
import { type ConfigChoices, newConfig } from "./new-config.js";
import { CaCrls } from "./publishing/ca-crls.js";
import { StateFolder } from "./state-folder.js";

export interface NewCa extends ConfigChoices {
  readonly name: string;
  readonly key: KeySpec;
  /** Undefined leaves the keys unencrypted. */
  readonly password: Buffer | undefined;
}

export const DEFAULT_CA_NAME = "certwright";

const OWN_FILES = [
  "openssl.cnf",
  "root.pem",
  "ca.pem",
  "crl.pem",
  "crl-chain.pem",
  "ca.state",
  "private",
  "root",
  "ledger.db",
  "index.txt",
  "index.txt.audit",
  "newcerts",
  "crlnumber",
];

export function assertNoCaIn(folder: string): void {
  const existing = [...OWN_FILES, "cacert.pem"].map((name) => join(folder, name)).find(existsSync);
  if (existing === undefined) return;
  throw new CertwrightError("CONFLICT", `${existing} exists, and a CA is never overwritten`, {
    hint: "choose another folder",
  });
}

/** Makes the whole CA, or leaves nothing. Returns the path of its configuration. */
export async function createCa(choices: NewCa, warn: Warn): Promise<string> {
  const folder = resolve(choices.folder);
  const file = sqlitePath(choices.database);
  const text = newConfig({ ...choices, folder, database: file ? `sqlite:${resolve(file)}` : choices.database });
  const path = join(folder, "openssl.cnf");
  const build = (): Promise<void> =>
    leavingNothing([...OWN_FILES.map((name) => join(folder, name)), ...(file ? [file] : [])], async () => {
      await populate(folder, text, choices, warn);
      // Last, so that no command takes a half-made CA for a whole one.
      writeFiles({ path, data: text, secret: /^postgres/i.test(choices.database) });
    });
  assertNoCaIn(folder);
  await leavingNothing(existsSync(folder) ? [] : [folder], async () => {
    makeFolder(folder);
    await withLock(path, async () => {
      assertNoCaIn(folder);
      await build();
    });
  });
  return path;
}

async function populate(folder: string, text: string, choices: NewCa, warn: Warn): Promise<void> {
  const config = parseConfig(text, "the new configuration", { env: {} });
  const [rootSection, section] = [new CaSection(config, "root", warn), new CaSection(config, undefined, warn)];
  const [rootKey, key] = [generateKey(choices.key), generateKey(choices.key)];
  makeFolder(join(folder, "private"), 0o700);
  for (const { ledgerLocation } of [rootSection, section]) {
    const { database, archive, crlNumber } = ledgerLocation;
    if (archive === undefined || crlNumber === undefined) continue;
    makeFolder(archive);
    writeFiles({ path: database, data: "" }, { path: crlNumber, data: "01\n" });
  }
  const parts = { uniqueSubject: false, now: () => new Date(), warn };
  const root: Authority = {
    ...parts,
    certificate: undefined,
    signer: softwareSigner(rootKey),
    ledger: await openLedger(rootSection.ledgerLocation),
  };
  const rootCertificate = await certify(root, rootSection, rootKey, `${choices.name} Root CA`, "root_ca", 20);
  const certificate = await certify(
    { ...root, certificate: rootCertificate },
    rootSection,
    key,
    `${choices.name} Issuing CA`,
    "issuing_ca",
    10,
  );

  const encryption = choices.password && { passphrase: choices.password, iterations: STRONG_ITERATIONS };
  writeFiles(
    { path: rootSection.keyReference, data: await encodePrivateKey(rootKey, { encryption }), secret: true },
    { path: section.keyReference, data: await encodePrivateKey(key, { encryption }), secret: true },
    { path: rootSection.certificatePath, data: certificatePem(rootCertificate) },
    { path: section.certificatePath, data: certificatePem(certificate) + certificatePem(rootCertificate) },
  );
  const ledger = await openLedger(section.ledgerLocation, { startWith: () => {} });
  try {
    if (await ledger.read(isInUse)) throw new CertwrightError("CONFLICT", `${ledger.name} holds another CA's ledger`);
    if (isSqlLedger(section.ledgerLocation.database))
      await bindLedger(ledger, StateFolder.of(section), new Issuers(section));
  } finally {
    await ledger.close();
  }
  for (const [one, signer] of [
    [rootSection, root.signer],
    [section, softwareSigner(key)],
  ] as const) {
    const keyring = await Keyring.open(new Issuers(one), { passphrase: async () => [], warn }, [signer]);
    await new CaCrls(keyring).publish().finally(() => keyring.close());
  }
}

async function certify(
  root: Authority,
  section: CaSection,
  key: KeyObject,
  name: string,
  extensions: string,
  years: number,
): Promise<Certificate> {
  const { certificate, signer, now, warn } = root;
  const start = addSeconds(now(), -3600);
  const draft = draftCertificate(
    {
      issuer: { certificate, signer, scheme: chooseScheme(signer.publicKey) },
      serial: randomSerial(),
      subject: nameOf([[nameAttribute(AttributeId.commonName, name)]]),
      publicKey: softwareSigner(key).publicKey,
      validity: { notBefore: timeOf(start), notAfter: timeOf(addSeconds(start, years * 365.25 * SECONDS_PER_DAY)) },
      profiles: [section.profile("x509_extensions", extensions)].filter((profile) => profile !== undefined),
      requested: [],
      copy: "none",
    },
    warn,
  );
  assertNoErrors(draft.findings);
  const [issued] = await issue(root, [draft], { serials: "random", objects: section.config.objects });
  return issued?.certificate as Certificate;
}
