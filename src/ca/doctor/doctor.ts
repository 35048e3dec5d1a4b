import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { auditEvent } from "../../authority/audit.js";
import { CertwrightError } from "../../base/errors.js";
import type { CaSection, LedgerLocation } from "../../config/ca-section.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { verifyAudit } from "../../ledger/audit-chain.js";
import type { CounterName, LedgerTransaction, LedgerView } from "../../ledger/ledger.js";
import { isSqlLedger } from "../../ledger/location.js";
import { withLock } from "../../ledger/lock.js";
import { openLedger } from "../../ledger/open.js";
import { SalvageTransaction } from "../../ledger/text/salvage.js";
import { formatTime } from "../../text/time.js";
import { usualCrlPath } from "../publishing/publish-crl.js";
import { backUp } from "./backup.js";
import { examineLedger, type LedgerFacts } from "./ledger.js";
import { checkFreshness, readOwnCrl } from "./published-crl.js";
import { Report } from "./report.js";
import { checkCertificate, checkConfiguration, checkKey, checkPermissions } from "./setup.js";

export interface DoctorOptions {
  /** The latest full CRL. By default, the one that the configuration points to. */
  readonly crlPath?: string | undefined;
  readonly passphrase?: PassphraseSource | undefined;
  readonly now: Date;
}

/** Checks a CA, and changes nothing but to finish a write that a crash interrupted. */
export async function examine(section: CaSection, options: DoctorOptions): Promise<Report> {
  const report = new Report();
  const location = await report.attempt("configuration", () => section.ledgerLocation);
  await checkConfiguration(report, section);
  const ca = await checkCertificate(report, section, options.now);
  await checkKey(report, section, ca, options.passphrase);
  await checkPermissions(report, section, location);
  if (ca === undefined || location === undefined) return report;

  const crlPath = options.crlPath ?? (await report.attempt("CRL", () => usualCrlPath(section)));
  const crl = crlPath === undefined ? undefined : await report.attempt("CRL", () => readOwnCrl(crlPath, ca));
  if (crlPath && crl) await report.attempt("CRL", () => checkFreshness(report, crlPath, crl, options.now));
  if (!isSqlLedger(location.database) && !existsSync(location.archive ?? "")) {
    report.fault(
      "ledger",
      `new_certs_dir ${location.archive === undefined ? "is not set" : `${location.archive} does not exist`}`,
    );
  }
  await report.attempt("ledger", async () => {
    const look = async (view: LedgerView, name: string): Promise<Report> => {
      const findings = new Report();
      await examineLedger(findings, view, factsOf(section, location, { name, ca, crl, now: options.now }));
      const { entries, fault } = await verifyAudit(view.auditLines());
      if (fault === undefined) findings.otherwiseOk("audit", `the trail is whole through entry ${entries}`);
      else
        findings.fault("audit", `the trail is broken: ${fault}`, {
          hint: "restore it from a backup, or move it away to start a new one",
        });
      return findings;
    };
    // A look without the lock holds no one up. Only a fault needs a second one, since it may be a write under way.
    const first = await openForDoctor(location, "look", look);
    const settled = first.hasFaults ? await openForDoctor(location, "lock", look).catch(() => first) : first;
    report.observations.push(...settled.observations);
  });
  const until = crl?.nextUpdate ? `, until ${formatTime(crl.nextUpdate)}` : "";
  report.otherwiseOk("CRL", crl ? `${crlPath}${until}` : "none found to check; --crl names one");
  return report;
}

export interface Repair {
  readonly done: readonly string[];
  readonly warnings: readonly string[];
  readonly backup: string | undefined;
}

/** Puts the ledger and its counters right, after saving them as they are. */
export async function repair(
  section: CaSection,
  { crlPath = usualCrlPath(section), now }: DoctorOptions,
): Promise<Repair> {
  const location = section.ledgerLocation;
  const ca = await checkCertificate(new Report(), section, now);
  if (ca === undefined)
    throw new CertwrightError("CONFIG", "nothing can be repaired until the CA's certificate can be read");
  const crl = crlPath === undefined ? undefined : readOwnCrl(crlPath, ca);
  return openForDoctor(location, "lock", async (view, name) => {
    const report = new Report();
    const changes = await examineLedger(report, view, factsOf(section, location, { name, ca, crl, now }));
    if (report.repairs.length === 0) return { done: [], warnings: [], backup: undefined };
    const home = isSqlLedger(location.database) ? section.certificatePath : location.database;
    const backup = await backUp(view, dirname(home), now);
    const events = [auditEvent({ now: () => now }, "repair", "", report.repairs.join("; "))];
    await (view as LedgerTransaction).write({ ...changes, events });
    const warnings = report.observations.filter(({ level, repair }) => level === "warning" && repair === undefined);
    return { done: report.repairs, warnings: warnings.map(({ message }) => message), backup };
  });
}

function factsOf(
  section: CaSection,
  location: LedgerLocation,
  known: Pick<LedgerFacts, "name" | "ca" | "crl" | "now">,
): LedgerFacts {
  const inDatabase = isSqlLedger(location.database);
  const counters: CounterName[] = [];
  if ((inDatabase || location.serial) && !section.setting("rand_serial")) counters.push("serial");
  if (location.crlNumber || (inDatabase && known.crl?.extensions.length)) counters.push("crlNumber");
  return { ...known, counters, objects: section.config.objects, uniqueSubject: section.flag("unique_subject") };
}

/** Under the lock, the view is a transaction. A text ledger is opened so that a damaged or lost index is no obstacle. */
async function openForDoctor<T>(
  location: LedgerLocation,
  mode: "look" | "lock",
  work: (view: LedgerView, name: string) => Promise<T>,
): Promise<T> {
  const { database, ...files } = location;
  if (isSqlLedger(database)) {
    const ledger = await openLedger(location);
    const run = (view: LedgerView): Promise<T> => work(view, ledger.name);
    return (mode === "look" ? ledger.read(run) : ledger.transact(run)).finally(() => ledger.close());
  }
  const salvage = new SalvageTransaction({ index: database, ...files });
  if (mode === "look") return work(salvage, database);
  return withLock(
    database,
    async () => {
      await salvage.finishInterruptedWrite();
      return work(salvage, database);
    },
    { isLedger: true },
  );
}
