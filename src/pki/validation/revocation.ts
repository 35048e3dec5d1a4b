// RFC 5280 §6.3, for CRLs that a certificate's own issuer signs.
import { unlessMalformed } from "../../base/errors.js";
import { Tag } from "../../der/tags.js";
import { tryDateOf } from "../../der/time.js";
import type { Certificate } from "../certificate.js";
import type { Crl } from "../crl.js";
import { ExtensionId, extensionValue, findExtension } from "../extension.js";
import {
  type AuthorityKeyIdentifier,
  type DistributionPointName,
  type IssuingDistributionPoint,
  readAuthorityKeyIdentifier,
  readIssuingDistributionPoint,
} from "../extension-values.js";
import { encodeGeneralName, type GeneralName } from "../general-name.js";
import { type Name, nameOf } from "../name.js";
import { REASON_CODES } from "../revocation.js";
import type { Budget } from "./budget.js";
import { failing } from "./extension-checks.js";
import { looksSelfSigned } from "./issuers.js";
import type { ValidationOptions } from "./options.js";
import type { Problem, ProblemKind } from "./problems.js";
import { allowsUsage, isIdentifiedBy, nameKey, traitsOf } from "./traits.js";

interface Contents {
  readonly crl: Crl;
  readonly number: bigint | undefined;
  /** Set in a delta CRL. */
  readonly baseNumber: bigint | undefined;
  readonly scope: IssuingDistributionPoint | undefined;
  readonly authorityKeyId: AuthorityKeyIdentifier | undefined;
  readonly unhandledCritical: boolean;
  /** For each serial that is listed: true if it is revoked, and false for `removeFromCRL`. */
  readonly listed: ReadonlyMap<bigint, boolean>;
  /** The certificates whose keys it has been found to be signed with. A server asks for every connection. */
  readonly signers: Set<string>;
}

const HANDLED: readonly string[] = [
  ExtensionId.issuingDistributionPoint,
  ExtensionId.authorityKeyIdentifier,
  ExtensionId.deltaCrlIndicator,
];
const decoded = new WeakMap<Crl, Contents | undefined>();

/** Undefined for a CRL with a malformed part, which cannot vouch for anything. */
function contentsOf(crl: Crl): Contents | undefined {
  if (!decoded.has(crl))
    decoded.set(
      crl,
      unlessMalformed(() => readContents(crl)),
    );
  return decoded.get(crl);
}

function readContents(crl: Crl): Contents {
  const { extensions } = crl;
  let unhandledCritical = extensions.some(({ critical, oid }) => critical && !HANDLED.includes(oid));
  const listed = new Map<bigint, boolean>();
  for (const entry of crl.entries()) {
    const reason = extensionValue(entry.extensions, ExtensionId.reasonCode, (reader) =>
      reader.smallInteger(Tag.enumerated),
    );
    listed.set(entry.serial, listed.get(entry.serial) === true || reason !== REASON_CODES.removeFromCRL);
    unhandledCritical ||= entry.extensions.some(({ critical }) => critical);
  }
  return {
    crl,
    number: extensionValue(extensions, ExtensionId.crlNumber, (reader) => reader.integer()),
    baseNumber: extensionValue(extensions, ExtensionId.deltaCrlIndicator, (reader) => reader.integer()),
    scope: extensionValue(extensions, ExtensionId.issuingDistributionPoint, readIssuingDistributionPoint),
    authorityKeyId: extensionValue(extensions, ExtensionId.authorityKeyIdentifier, readAuthorityKeyIdentifier),
    unhandledCritical,
    listed,
    signers: new Set(),
  };
}

export function* checkRevocation(
  chain: readonly Certificate[],
  options: ValidationOptions,
  budget: Budget,
): Generator<Problem> {
  const { revocation, trust, crls = [] } = options;
  for (const [depth, certificate] of chain.entries()) {
    if (revocation === undefined || (revocation === "leaf" && depth > 0)) return;
    budget.spend(crls.length);
    const named = [
      ...crls.filter(({ issuer }) => nameKey(issuer) === nameKey(certificate.issuer)),
      ...trust.crlsFrom(certificate.issuer),
    ];
    if (revocation === "published" && depth > 0 && (named.length === 0 || depth === chain.length - 1)) continue;
    // After a change of key, the CRL comes from the CA's newer certificate, further up the chain.
    const above = depth + 1 === chain.length && looksSelfSigned(certificate) ? [certificate] : chain.slice(depth + 1);
    const signers = above.filter(({ subject }) => nameKey(subject) === nameKey(certificate.issuer));
    const signerOf = ({ authorityKeyId }: Contents): Certificate | undefined =>
      signers.find((signer) => isIdentifiedBy(signer, authorityKeyId));
    const usable = named.flatMap((crl) => contentsOf(crl) ?? []).filter(signerOf);
    const full = bestFullCrl(usable, certificate, options.time);
    const issuer = full && signerOf(full);
    if (issuer === undefined || full === undefined) {
      yield { kind: "crlMissing", depth };
      continue;
    }
    const delta = newestDelta(usable, full);
    yield* failing(depth, { noCrlSign: !allowsUsage(issuer, "cRLSign"), crlScope: !covers(full, certificate) });
    for (const contents of delta ? [full, delta] : [full]) {
      const lateness = timeProblem(contents.crl, options.time);
      // A current delta brings an expired base up to date.
      if (lateness && !(lateness === "crlExpired" && contents === full && delta)) yield { kind: lateness, depth };
      yield* failing(depth, {
        crlBadSignature: !isGenuine(contents, issuer, budget),
        crlUnhandledCritical: contents.unhandledCritical && !options.ignoreCritical,
      });
    }
    yield* failing(depth, { revoked: delta?.listed.get(certificate.serial) ?? full.listed.get(certificate.serial) });
  }
}

function isGenuine({ crl, signers }: Contents, { publicKey }: Certificate, budget: Budget): boolean {
  const key = publicKey.der.toString("latin1");
  if (
    !signers.has(key) &&
    crl.innerAlgorithm.der.equals(crl.signatureAlgorithm.der) &&
    budget.isSignedBy(crl, publicKey)
  )
    signers.add(key);
  return signers.has(key);
}

/** Indirect CRLs, and those for some reasons only, are not used. Of the rest, the fittest and then the newest. */
function bestFullCrl(
  candidates: readonly Contents[],
  certificate: Certificate,
  time: Date | undefined,
): Contents | undefined {
  const fitness = (contents: Contents): number =>
    4 * Number(!contents.unhandledCritical) +
    2 * Number(covers(contents, certificate)) +
    Number(!timeProblem(contents.crl, time));
  const madeAt = ({ crl }: Contents): number => tryDateOf(crl.thisUpdate)?.getTime() ?? 0;
  return candidates
    .filter(
      ({ baseNumber, scope }) => baseNumber === undefined && !scope?.indirect && scope?.onlySomeReasons === undefined,
    )
    .sort((a, b) => fitness(b) - fitness(a) || madeAt(b) - madeAt(a) || byNumber(a, b))[0];
}

function byNumber(a: Contents, b: Contents): number {
  return Number((b.number ?? 0n) - (a.number ?? 0n));
}

/** RFC 5280 §5.2.4. */
function newestDelta(candidates: readonly Contents[], { number, crl }: Contents): Contents | undefined {
  const scope = ({ extensions }: Crl): string | undefined =>
    findExtension(extensions, ExtensionId.issuingDistributionPoint)?.value.toString("hex");
  const extend = (delta: Contents): boolean =>
    number !== undefined &&
    (delta.baseNumber ?? Infinity) <= number &&
    (delta.number ?? 0n) > number &&
    scope(delta.crl) === scope(crl);
  return candidates.filter(extend).sort(byNumber)[0];
}

function timeProblem({ thisUpdate, nextUpdate }: Crl, time: Date | undefined): ProblemKind | undefined {
  if (time === undefined) return undefined;
  const [start, end] = [tryDateOf(thisUpdate), nextUpdate && tryDateOf(nextUpdate)];
  if (start === undefined) return "badThisUpdate";
  if (start > time) return "crlNotYetValid";
  if (nextUpdate && end === undefined) return "badNextUpdate";
  return end && end <= time ? "crlExpired" : undefined;
}

function covers({ scope, crl }: Contents, certificate: Certificate): boolean {
  const { basicConstraints, distributionPoints = [] } = traitsOf(certificate);
  if (scope === undefined) return true;
  if (scope.onlyAttributeCertificates || (basicConstraints?.ca ? scope.onlyUserCertificates : scope.onlyCaCertificates))
    return false;
  if (scope.name === undefined) return true;
  const own = pointKeys(scope.name, crl.issuer);
  return distributionPoints.some(
    ({ name, reasons, crlIssuer }) =>
      !reasons && !crlIssuer && name && pointKeys(name, crl.issuer).some((key) => own.includes(key)),
  );
}

function pointKeys(point: DistributionPointName, issuer: Name): string[] {
  const names: readonly GeneralName[] =
    "fullName" in point ? point.fullName : [{ kind: "directory", name: nameOf([...issuer.rdns, point.relativeName]) }];
  return names.map((name) =>
    name.kind === "directory" ? nameKey(name.name) : encodeGeneralName(name).toString("latin1"),
  );
}
