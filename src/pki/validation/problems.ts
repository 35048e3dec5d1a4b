import type { Certificate } from "../certificate.js";

/** OpenSSL's numbers and texts, because scripts match them. */
export const PROBLEMS = {
  unspecified: [1, "unspecified certificate verification error"],
  issuerMissing: [2, "unable to get issuer certificate"],
  crlMissing: [3, "unable to get certificate CRL"],
  badSignature: [7, "certificate signature failure"],
  crlBadSignature: [8, "CRL signature failure"],
  notYetValid: [9, "certificate is not yet valid"],
  expired: [10, "certificate has expired"],
  crlNotYetValid: [11, "CRL is not yet valid"],
  crlExpired: [12, "CRL has expired"],
  badNotBefore: [13, "format error in certificate's notBefore field"],
  badNotAfter: [14, "format error in certificate's notAfter field"],
  badThisUpdate: [15, "format error in CRL's lastUpdate field"],
  badNextUpdate: [16, "format error in CRL's nextUpdate field"],
  selfSigned: [18, "self-signed certificate"],
  selfSignedInChain: [19, "self-signed certificate in certificate chain"],
  localIssuerMissing: [20, "unable to get local issuer certificate"],
  chainTooLong: [22, "certificate chain too long"],
  revoked: [23, "certificate revoked"],
  pathTooLong: [25, "path length constraint exceeded"],
  wrongPurpose: [26, "unsuitable certificate purpose"],
  rejected: [28, "certificate rejected"],
  noCertSign: [32, "key usage does not include certificate signing"],
  unhandledCritical: [34, "unhandled critical extension"],
  noCrlSign: [35, "key usage does not include CRL signing"],
  crlUnhandledCritical: [36, "unhandled critical CRL extension"],
  proxy: [40, "proxy certificates not allowed, please set the appropriate flag"],
  invalidExtension: [41, "invalid or inconsistent certificate extension"],
  invalidPolicy: [42, "invalid or inconsistent certificate policy extension"],
  noExplicitPolicy: [43, "no explicit policy"],
  crlScope: [44, "different CRL scope"],
  notPermitted: [47, "permitted subtree violation"],
  excluded: [48, "excluded subtree violation"],
  subtreeBounds: [49, "name constraints minimum and maximum not supported"],
  constraintType: [51, "unsupported name constraint type"],
  constraintSyntax: [52, "unsupported or invalid name constraint syntax"],
  nameSyntax: [53, "unsupported or invalid name syntax"],
  crlPath: [54, "CRL path validation error"],
  hostMismatch: [62, "hostname mismatch"],
  emailMismatch: [63, "email address mismatch"],
  ipMismatch: [64, "IP address mismatch"],
  leafKeyTooWeak: [66, "EE certificate key too weak"],
  caKeyTooWeak: [67, "CA certificate key too weak"],
  digestTooWeak: [68, "CA signature digest algorithm too weak"],
  algorithmInconsistent: [78, "cert info signature and signature algorithm mismatch"],
  notCa: [79, "invalid CA certificate"],
  pathLengthOnLeaf: [80, "Path length invalid for non-CA cert"],
  pathLengthWithoutCertSign: [81, "Path length given without key usage keyCertSign"],
  certSignOnLeaf: [82, "Key usage keyCertSign invalid for non-CA cert"],
  issuerNameEmpty: [83, "Issuer name empty"],
  subjectNameEmpty: [84, "Subject name empty"],
  authorityKeyIdMissing: [85, "Missing Authority Key Identifier"],
  subjectKeyIdMissing: [86, "Missing Subject Key Identifier"],
  alternativeNameEmpty: [87, "Empty Subject Alternative Name extension"],
  alternativeNameNotCritical: [88, "Subject empty and Subject Alt Name extension not critical"],
  basicConstraintsNotCritical: [89, "Basic Constraints of CA cert not marked critical"],
  authorityKeyIdCritical: [90, "Authority Key Identifier marked critical"],
  subjectKeyIdCritical: [91, "Subject Key Identifier marked critical"],
  caWithoutKeyUsage: [92, "CA cert does not include key usage extension"],
  extensionsNeedVersion3: [93, "Using cert extension requires at least X509v3"],
  explicitCurve: [94, "Certificate public key has explicit ECC parameters"],
} as const;

export type ProblemKind = keyof typeof PROBLEMS;

export interface Problem {
  readonly kind: ProblemKind;
  /** The place in the chain, where the leaf is 0. */
  readonly depth: number;
  /** Says more than OpenSSL's text does. */
  readonly detail?: string;
  /** With `crlPath`: what is wrong with the CRL's signer. */
  readonly signerPath?: SignerPath;
}

export interface SignerPath {
  readonly chain: readonly Certificate[];
  readonly problems: readonly Problem[];
}

const INHERENT: ReadonlySet<ProblemKind> = new Set<ProblemKind>([
  "notYetValid",
  "expired",
  "revoked",
  "wrongPurpose",
  "notCa",
  "unhandledCritical",
  "hostMismatch",
  "emailMismatch",
  "ipMismatch",
  "leafKeyTooWeak",
  "caKeyTooWeak",
  "digestTooWeak",
]);

/** Whether the fault is the certificate's own, so that no path through it is worth trying. */
export function isInherent({ kind }: Problem): boolean {
  return INHERENT.has(kind);
}

/**
 * After these, `openssl verify` goes on looking and so reports more. Any problem at all fails the chain, so this
 * decides only how much is said.
 */
const GOES_ON: ReadonlySet<ProblemKind> = new Set<ProblemKind>([
  "expired",
  "selfSigned",
  "notCa",
  "pathTooLong",
  "crlExpired",
  "crlNotYetValid",
  "unhandledCritical",
  "wrongPurpose",
  "pathLengthOnLeaf",
  "pathLengthWithoutCertSign",
  "basicConstraintsNotCritical",
  "caWithoutKeyUsage",
  "certSignOnLeaf",
  "issuerNameEmpty",
  "subjectNameEmpty",
  "alternativeNameEmpty",
  "alternativeNameNotCritical",
  "algorithmInconsistent",
  "authorityKeyIdCritical",
  "subjectKeyIdCritical",
  "authorityKeyIdMissing",
  "subjectKeyIdMissing",
  "extensionsNeedVersion3",
]);

/** Takes problems from lazy checks up to the first that ends the examination. */
export function collect(problems: Iterable<Problem>): Problem[] {
  const found: Problem[] = [];
  for (const problem of problems) {
    found.push(problem);
    if (!GOES_ON.has(problem.kind)) break;
  }
  return found;
}
