// The rules that run before every signing, and behind `certwright lint`.
import { CertwrightError } from "../../base/errors.js";
import type { Oid } from "../../der/oid.js";
import type { DerReader } from "../../der/reader.js";
import { ExtensionId, extensionValue, PurposeId } from "../../pki/extension.js";
import { readBasicConstraints, readExtendedKeyUsage, readKeyUsage } from "../../pki/extension-values.js";
import { readGeneralNames } from "../../pki/general-name.js";
import { FORM_RULES } from "./form-rules.js";
import { ISSUER_RULES } from "./issuer-rules.js";
import { KEY_RULES } from "./key-rules.js";
import { NAME_RULES } from "./name-rules.js";
import type { Facts, LintSubject, Rule, Severity } from "./rule.js";

export const RULES: readonly Rule[] = [...NAME_RULES, ...KEY_RULES, ...ISSUER_RULES, ...FORM_RULES];

export interface Finding {
  readonly rule: string;
  readonly severity: Severity;
  readonly message: string;
  readonly source: string;
}

export function lint(subject: LintSubject): Finding[] {
  const facts = factsOf(subject);
  const findings: Finding[] = [];
  for (const { name: rule, severity, source, check } of RULES) {
    const message = explainFailure(() => check(facts));
    if (message) findings.push({ rule, severity, message, source });
  }
  return findings;
}

export function describeFinding({ rule, message }: Finding): string {
  return `${message} [${rule}]`;
}

/** Where errors stop a signing. The compatible commands only warn of them. */
export function assertNoErrors(findings: readonly Finding[]): void {
  const errors = findings.filter(({ severity }) => severity === "error");
  if (errors.length === 0) return;
  throw new CertwrightError("LINT", `the certificate would be faulty: ${errors.map(describeFinding).join("; ")}`);
}

/** A key or date that a rule cannot read is itself the finding. */
function explainFailure<T>(work: () => T): T | string {
  try {
    return work();
  } catch (error) {
    if (error instanceof CertwrightError) return error.message;
    throw error;
  }
}

function factsOf(subject: LintSubject): Facts {
  const undecodable: string[] = [];
  const decoded = <T extends object>(oid: Oid, read: (reader: DerReader) => T): T | undefined => {
    const value = explainFailure(() => extensionValue(subject.certificate.extensions, oid, read));
    if (typeof value !== "string") return value;
    undecodable.push(value);
    return undefined;
  };
  const basicConstraints = decoded(ExtensionId.basicConstraints, readBasicConstraints);
  const keyUsage = decoded(ExtensionId.keyUsage, readKeyUsage);
  const purposes = decoded(ExtensionId.extendedKeyUsage, readExtendedKeyUsage);
  const names = decoded(ExtensionId.subjectAltName, readGeneralNames) ?? [];
  const isCa = basicConstraints?.ca === true;
  // Without extendedKeyUsage it may be for anything, and an e-mail address is the sign of a person's.
  const servesTls = !isCa && (purposes?.includes(PurposeId.serverAuth) ?? !names.some(({ kind }) => kind === "email"));
  const { certificate, issuers, digest } = subject;
  return { certificate, issuers, digest, basicConstraints, keyUsage, purposes, names, isCa, servesTls, undecodable };
}
