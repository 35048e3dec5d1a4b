import { dateOf } from "../../der/time.js";
import type { Digest } from "../../keys/algorithms.js";
import { digestWeakness, keyWeakness } from "../../keys/weakness.js";
import type { Certificate, CertificateFields } from "../../pki/certificate.js";
import { formatTime } from "../../text/time.js";

export interface LintSubject {
  readonly certificate: CertificateFields;
  readonly issuer: Certificate | undefined;
  readonly digest: Digest | undefined;
}

export interface Finding {
  readonly rule: string;
  readonly message: string;
}

const RULES: Readonly<Record<string, (subject: LintSubject) => string | undefined>> = {
  "weak-key": ({ certificate }) => keyWeakness(certificate.publicKey),
  "weak-issuer-key": ({ issuer }) => {
    const weakness = issuer && keyWeakness(issuer.publicKey);
    return weakness && `the CA's key: ${weakness}`;
  },
  "weak-digest": ({ digest }) => digestWeakness(digest),
  "outlives-issuer": ({ certificate, issuer }) =>
    issuer && dateOf(certificate.notAfter) > dateOf(issuer.notAfter)
      ? `the certificate outlives its CA, and stops working when that expires on ${formatTime(issuer.notAfter)}`
      : undefined,
};

export function lint(subject: LintSubject): Finding[] {
  return Object.entries(RULES).flatMap(([rule, check]) => {
    const message = check(subject);
    return message === undefined ? [] : [{ rule, message }];
  });
}
