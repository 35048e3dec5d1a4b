// The doctor's look at a ledger: what is wrong with it, and the changes that would put that right.

import { crlNumberOf } from "../../authority/delta-crl.js";
import { hasExpired } from "../../authority/entries.js";
import { counted, someOf } from "../../base/words.js";
import type { ObjectNames } from "../../der/objects.js";
import type { CounterName, LedgerChanges, LedgerEntry, LedgerView } from "../../ledger/ledger.js";
import { type IndexCondition, SalvageTransaction } from "../../ledger/text/salvage.js";
import type { Certificate } from "../../pki/certificate.js";
import type { Crl } from "../../pki/crl.js";
import { checkCounters } from "./counters.js";
import { gatherEvidence } from "./evidence.js";
import type { Report } from "./report.js";
import { listed, type RowSurvey, surveyRows } from "./rows.js";

export interface LedgerFacts {
  readonly name: string;
  readonly ca: Certificate;
  readonly crl: Crl | undefined;
  readonly objects: ObjectNames;
  readonly counters: readonly CounterName[];
  readonly uniqueSubject: boolean | undefined;
  readonly now: Date;
}

export async function examineLedger(report: Report, view: LedgerView, facts: LedgerFacts): Promise<LedgerChanges> {
  const { name, crl, now } = facts;
  const text = view instanceof SalvageTransaction ? view : undefined;
  const condition = text?.condition();
  if (condition !== undefined) reportCondition(report, name, condition);
  const damaged = condition?.damaged ?? [];
  const previous = condition?.missing || damaged.length > 0 ? text?.previous : undefined;

  const evidence = await gatherEvidence(view, { crl, previous, damaged }, now);
  const survey = await surveyRows(report, view, { ...facts, evidence });
  if (survey.added.length > 0) {
    const since =
      crl === undefined ? "no CRL was found; name the latest with --crl" : "those made after the CRL are not on it";
    report.warning("ledger", `a rebuilt row may lack its revocation: ${since}`);
  }
  const { expired, uniqueSubject } = await checkSubjects(report, view, survey, facts);
  report.otherwiseOk("ledger", `${name}, ${counted(survey.serials.size, "certificate")}`);
  if (crl !== undefined && survey.unpublished.length > 0) {
    report.warning("CRL", `revoked, but not on the CRL yet: ${listed(survey.unpublished)}`, {
      hint: "run certwright ca -gencrl",
    });
  }

  const lastCrlNumber = crl && crlNumberOf(crl);
  const counters = await checkCounters(report, view, { kept: facts.counters, serials: survey.serials, lastCrlNumber });
  return {
    added: survey.added.map((entry) => ({ entry })),
    updated: [...survey.updated, ...expired],
    counters,
    uniqueSubject,
  };
}

function reportCondition(report: Report, name: string, { missing, untidy, damaged }: IndexCondition): void {
  if (missing) report.fault("ledger", `the index ${name} does not exist`, { repair: `made ${name} anew` });
  const [first] = damaged;
  if (first !== undefined) {
    const others = damaged.length > 1 ? `; so are lines ${someOf(damaged.slice(1).map(({ line }) => `${line}`))}` : "";
    report.fault("ledger", `${name}:${first.line} is damaged: ${first.error.message}${others}`, {
      repair: `took out ${counted(damaged.length, "damaged line")}`,
    });
  } else if (untidy) {
    report.warning("ledger", `${name} is not laid out as OpenSSL writes it, and OpenSSL may misread it`, {
      repair: `wrote ${name} in OpenSSL's layout`,
    });
  }
}

/** OpenSSL refuses a whole index in which two valid rows share a subject, unless `unique_subject` is off. */
async function checkSubjects(
  report: Report,
  view: LedgerView,
  { namesakes, added }: RowSurvey,
  { uniqueSubject: configured, now }: LedgerFacts,
): Promise<{ expired: LedgerEntry[]; uniqueSubject?: boolean }> {
  const stored = await view.uniqueSubject();
  if (stored !== undefined && configured === !stored) {
    report.warning("ledger", `the ledger's unique_subject = ${stored ? "yes" : "no"} overrides the configuration's`);
  }
  if (namesakes.length === 0 || (stored ?? configured) === false) return { expired: [] };
  const expired = namesakes.flat().filter((entry) => hasExpired(entry, now));
  const clashes = namesakes.filter((entries) => entries.filter((entry) => !hasExpired(entry, now)).length > 1);
  const subjects = someOf((clashes.length > 0 ? clashes : namesakes).map((entries) => entries[0]?.subject ?? ""));
  const message = `unique_subject is on, but several valid rows are for ${subjects}`;
  if (clashes.length === 0) {
    report.fault("ledger", message, { repair: `marked ${counted(expired.length, "row")} as expired` });
    return { expired: expired.map((entry) => ({ ...entry, status: "expired" })) };
  }
  // With the setting lost along with the rows, the archive itself shows that it was off.
  if (stored === undefined && configured === undefined && added.length > 0) {
    report.fault("ledger", message, { repair: "set unique_subject = no" });
    return { expired: [], uniqueSubject: false };
  }
  report.fault("ledger", message, {
    hint: "OpenSSL refuses such an index; revoke all but one, or set unique_subject = no",
  });
  return { expired: [] };
}
