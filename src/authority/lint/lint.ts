// The rules that run before every signing, and behind `certwright lint`.
import { CertwrightError } from "../../base/errors.js";
import { ALTERNATIVE_NAME_RULES } from "./alternative-name-rules.js";
import { CA_RULES } from "./ca-rules.js";
import { CLIENT_RULES } from "./client-rules.js";
import { EXTENSION_RULES } from "./extension-rules.js";
import { type Facts, factsOf, type Holder, type LintSubject } from "./facts.js";
import { FORM_RULES } from "./form-rules.js";
import { ISSUER_RULES } from "./issuer-rules.js";
import { KEY_RULES } from "./key-rules.js";
import { NAME_RULES } from "./name-rules.js";
import { POLICY_RULES } from "./policy-rules.js";
import { applyRules, errorsFirst, type Finding, type Rule } from "./rule.js";
import { SIGNATURE_RULES } from "./signature-rules.js";
import { SUBJECT_RULES } from "./subject-rules.js";
import { TIME_RULES } from "./time-rules.js";

export type { Finding };

/** Those that a request can break too. */
export const HOLDER_RULES: readonly Rule<Holder>[] = [
  ...ALTERNATIVE_NAME_RULES,
  ...SUBJECT_RULES,
  ...KEY_RULES,
  ...EXTENSION_RULES,
  ...CA_RULES,
  ...POLICY_RULES,
];

export const RULES: readonly Rule<Facts>[] = errorsFirst<Facts>([
  ...NAME_RULES,
  ...HOLDER_RULES,
  ...SIGNATURE_RULES,
  ...TIME_RULES,
  ...ISSUER_RULES,
  ...FORM_RULES,
  ...CLIENT_RULES,
]);

const BEFORE_SIGNING = RULES.filter(({ advisory }) => !advisory);

export function lint(subject: LintSubject): Finding[] {
  return applyRules("signature" in subject.certificate ? RULES : BEFORE_SIGNING, factsOf(subject));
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
