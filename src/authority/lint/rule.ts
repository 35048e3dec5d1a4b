import type { Oid } from "../../der/oid.js";
import type { Digest } from "../../keys/algorithms.js";
import type { Certificate, CertificateFields } from "../../pki/certificate.js";
import type { BasicConstraints, KeyUsage } from "../../pki/extension-values.js";
import type { GeneralName } from "../../pki/general-name.js";

export interface LintSubject {
  readonly certificate: CertificateFields;
  /** The issuer and those above it, as far as they are known. */
  readonly issuers: readonly Certificate[];
  readonly digest: Digest | undefined;
}

/** The subject with its extensions decoded once for all rules. One that cannot be decoded counts as absent. */
export interface Facts extends LintSubject {
  readonly basicConstraints: BasicConstraints | undefined;
  readonly keyUsage: readonly KeyUsage[] | undefined;
  readonly purposes: readonly Oid[] | undefined;
  readonly names: readonly GeneralName[];
  readonly isCa: boolean;
  /** A client would take it for a TLS server's. */
  readonly servesTls: boolean;
  /** What was wrong with each extension that could not be decoded. */
  readonly undecodable: readonly string[];
}

export type Severity = "error" | "warning";

export interface Rule {
  readonly name: string;
  readonly severity: Severity;
  /** Who demands it. */
  readonly source: string;
  /** What is wrong, or a false value when nothing is. */
  check(facts: Facts): string | undefined | false;
}
