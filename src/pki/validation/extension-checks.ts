// What each certificate of a chain has to be, by its place in it.
import { standardNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { Tag } from "../../der/tags.js";
import type { Certificate } from "../certificate.js";
import { ExtensionId, findExtension } from "../extension.js";
import { type Chain, explicitTrust } from "./chain.js";
import type { ValidationOptions } from "./options.js";
import type { Problem, ProblemKind } from "./problems.js";
import { caGrade } from "./purpose.js";
import { traitsOf } from "./traits.js";

/** The extensions that may be critical. The policy ones bind only a verifier that is asked to check policies. */
const UNDERSTOOD = `basicConstraints keyUsage extendedKeyUsage nsCertType subjectAltName nameConstraints noCheck
  crlDistributionPoints certificatePolicies policyConstraints policyMappings inhibitAnyPolicy proxyCertInfo`.split(
  /\s+/,
);

export function* checkExtensions(
  { certificates, untrustedCount }: Chain,
  options: ValidationOptions,
): Generator<Problem> {
  let casBelow = 0n;
  for (const [depth, certificate] of certificates.entries()) {
    const { basicConstraints, selfIssued, invalid } = traitsOf(certificate);
    const { extensions, publicKey } = certificate;
    const isTop = depth === certificates.length - 1;
    const grade = caGrade(certificate);
    const trustedForPurpose = depth >= untrustedCount && explicitTrust(certificate, options);
    const fitness = options.purpose?.check(certificate, depth > 0) ?? 1;
    const strict = Boolean(options.strict);
    const checksForm = options.strict === "rfc5280" || (strict && certificates.length > 1);
    yield* failing(depth, {
      invalidExtension: invalid,
      unhandledCritical:
        !options.ignoreCritical &&
        extensions.some(({ critical, oid }) => critical && !UNDERSTOOD.includes(standardNames.shortName(oid))),
      proxy: findExtension(extensions, ExtensionId.proxyCertInfo) !== undefined,
      // Only an anchor may be a CA on weaker grounds than CA:TRUE.
      notCa: depth === 0 ? strict && grade > 1 : grade === 0 || (grade > 1 && (!isTop || strict)),
      explicitCurve:
        certificates.length > 1 && publicKey.type === "ec" && publicKey.algorithm.parameters?.[0] === Tag.sequence,
      ...(checksForm && strictChecks(certificate, isTop)),
      wrongPurpose: !trustedForPurpose && (fitness === 0 || (fitness > 1 && strict)),
      pathTooLong: depth > 1 && casBelow > (basicConstraints?.pathLength ?? casBelow),
    });
    if (depth > 0 && !selfIssued) casBelow++;
  }
}

type Checks = Partial<Record<ProblemKind, boolean>>;

export function* failing(depth: number, checks: Checks): Generator<Problem> {
  for (const [kind, fails] of Object.entries(checks)) if (fails) yield { kind: kind as ProblemKind, depth };
}

/** The rules of RFC 5280 §4 that `-x509_strict` adds. */
function strictChecks(certificate: Certificate, isTop: boolean): Checks {
  const { basicConstraints, keyUsage, names, authorityKeyId, subjectKeyId } = traitsOf(certificate);
  const { version, extensions, subject, issuer } = certificate;
  const critical = (oid: Oid): boolean | undefined => findExtension(extensions, oid)?.critical;
  const isCa = basicConstraints?.ca === true;
  const limitsPath = basicConstraints?.pathLength !== undefined;
  const signsCertificates = keyUsage?.includes("keyCertSign") === true;
  const nameless = subject.rdns.length === 0;
  return {
    pathLengthOnLeaf: limitsPath && !isCa,
    pathLengthWithoutCertSign: limitsPath && !signsCertificates,
    basicConstraintsNotCritical: isCa && !critical(ExtensionId.basicConstraints),
    caWithoutKeyUsage: isCa && keyUsage === undefined,
    certSignOnLeaf: !isCa && signsCertificates,
    issuerNameEmpty: issuer.rdns.length === 0,
    subjectNameEmpty: nameless && (isCa || keyUsage?.includes("cRLSign") === true || names === undefined),
    alternativeNameNotCritical: nameless && critical(ExtensionId.subjectAltName) === false,
    alternativeNameEmpty: names?.length === 0,
    algorithmInconsistent: !certificate.innerAlgorithm.der.equals(certificate.signatureAlgorithm.der),
    authorityKeyIdCritical: critical(ExtensionId.authorityKeyIdentifier) === true,
    subjectKeyIdCritical: critical(ExtensionId.subjectKeyIdentifier) === true,
    authorityKeyIdMissing: version >= 3 && !isTop && authorityKeyId === undefined,
    subjectKeyIdMissing: version >= 3 && isCa && subjectKeyId === undefined,
    extensionsNeedVersion3: version < 3 && extensions.length > 0,
  };
}
