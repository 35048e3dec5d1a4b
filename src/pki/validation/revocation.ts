// RFC 5280 §6.3: which CRLs speak for a certificate, who may sign them, and what they say.
import { tryDateOf } from "../../der/time.js";
import type { Certificate } from "../certificate.js";
import type { Crl } from "../crl.js";
import { ExtensionId, findExtension } from "../extension.js";
import type { Budget } from "./budget.js";
import {
  ALL_REASONS,
  type Contents,
  contentsOf,
  directoryNames,
  entryFor,
  reasonMask,
  reasonsCovered,
} from "./crl-contents.js";
import { failing } from "./extension-checks.js";
import { looksSelfSigned } from "./issuers.js";
import type { ValidationOptions } from "./options.js";
import type { Problem, ProblemKind, SignerPath } from "./problems.js";
import { allowsUsage, isIdentifiedBy, nameKey, traitsOf } from "./traits.js";

export interface RevocationContext {
  readonly options: ValidationOptions;
  readonly budget: Budget;
  /** The CRL signers whose own paths are being checked. Nothing that they sign counts meanwhile. */
  readonly pendingSigners: readonly Certificate[];
  /** Validates a signer from outside the chain, up to the same anchor as `cas` (§6.3.3 (f)). */
  validateSigner(signer: Certificate, cas: readonly Certificate[]): SignerPath;
}

interface Signer {
  readonly certificate: Certificate;
  /** Set for one from outside the chain. */
  readonly path?: SignerPath;
}

export function* checkRevocation(chain: readonly Certificate[], context: RevocationContext): Generator<Problem> {
  const { revocation, onCrlNeeded } = context.options;
  for (const [depth, certificate] of chain.entries()) {
    if (revocation === undefined || (revocation === "leaf" && depth > 0)) return;
    const crls = crlsNamedFor(certificate, context);
    if (revocation === "published" && depth > 0 && (crls.length === 0 || depth === chain.length - 1)) continue;
    for (const problem of new StatusCheck(chain, certificate, depth, crls, context).problems()) {
      if (problem.kind !== "revoked") onCrlNeeded?.(certificate);
      if (revocation !== "listed" || problem.kind === "revoked") yield problem;
    }
  }
}

/** The CRLs in the name of the certificate's issuer, or of one to whom that has left the job. */
function crlsNamedFor(certificate: Certificate, { options, budget }: RevocationContext): Crl[] {
  const { trust, crls = [], extendedCrl } = options;
  const points = extendedCrl ? (traitsOf(certificate).distributionPoints ?? []) : [];
  const names = [certificate.issuer, ...points.flatMap(({ crlIssuer }) => directoryNames(crlIssuer))];
  const issuers = new Map(names.map((name) => [nameKey(name), name]));
  budget.spend(crls.length + names.length);
  return [
    ...crls.filter(({ issuer }) => issuers.has(nameKey(issuer))),
    ...[...issuers.values()].flatMap((name) => trust.crlsFrom(name)),
  ];
}

/** The status of one certificate in one chain. */
class StatusCheck {
  /** Those above the certificate, or for a root that root itself. */
  readonly #cas: readonly Certificate[];
  readonly #usable: readonly Contents[];
  readonly #signers = new Map<Contents, Signer | undefined>();

  constructor(
    chain: readonly Certificate[],
    private readonly certificate: Certificate,
    private readonly depth: number,
    crls: readonly Crl[],
    private readonly context: RevocationContext,
  ) {
    this.#cas = depth + 1 === chain.length && looksSelfSigned(certificate) ? [certificate] : chain.slice(depth + 1);
    const isPlain = ({ scope }: Contents): boolean => !scope?.indirect && scope?.onlySomeReasons === undefined;
    this.#usable = crls
      .flatMap((crl) => contentsOf(crl) ?? [])
      .filter((contents) => context.options.extendedCrl || isPlain(contents))
      .filter(({ crl, scope }) => scope?.indirect || nameKey(crl.issuer) === nameKey(certificate.issuer))
      .filter((contents) => this.#hasSigner(contents));
  }

  /** Takes CRLs, the fittest and then the newest first, until they cover every reason between them. */
  *problems(): Generator<Problem> {
    const { certificate, depth } = this;
    const ranked = this.#ranked();
    for (let missing = ALL_REASONS; missing !== 0; ) {
      // One of another scope is taken as a last resort, to be reported as that.
      const helpful = ranked.filter(
        ({ full, reasons }) => ((reasons || reasonMask(full.scope?.onlySomeReasons)) & missing) !== 0,
      );
      const best = helpful.filter(({ fitness }) => fitness === helpful[0]?.fitness);
      const chosen = best.find(({ full }) => !this.#signerOf(full)?.path?.problems.length) ?? best[0];
      if (chosen === undefined) return yield { kind: this.#hasStrayCrl() ? "crlScope" : "crlMissing", depth };
      yield* this.#consult(chosen.full, chosen.reasons);
      if (chosen.reasons === 0) return;
      missing &= ~chosen.reasons;
    }
    // The silence of one CRL does not outweigh an entry in another that is in force beside it.
    const seen = new Set<string>();
    const isListed = this.#usable.some((contents) => entryFor(contents, certificate));
    for (const { full, reasons } of isListed ? ranked : []) {
      const series = `${seriesOf(full.crl)} ${this.#signerOf(full)?.certificate.publicKey.der.toString("hex")}`;
      const [problem] = seen.has(series) ? [] : this.#consult(full, reasons);
      if (problem?.kind === "revoked") return yield problem;
      seen.add(series);
    }
  }

  /** OpenSSL holds any indirect CRL against a certificate that has no other, and so reports its scope. */
  #hasStrayCrl(): boolean {
    const { crls = [], extendedCrl } = this.context.options;
    return (extendedCrl ? crls : [])
      .flatMap((crl) => contentsOf(crl) ?? [])
      .some((other) => other.scope?.indirect && !this.#usable.includes(other) && this.#hasSigner(other));
  }

  #hasSigner(contents: Contents): boolean {
    return this.#signersInChain(contents).length + this.#signersOutside(contents).length > 0;
  }

  #ranked(): { full: Contents; reasons: number; fitness: number }[] {
    const { options, budget } = this.context;
    const madeAt = ({ crl }: Contents): number => tryDateOf(crl.thisUpdate)?.getTime() ?? 0;
    budget.spend(this.#usable.length * (traitsOf(this.certificate).distributionPoints?.length ?? 0));
    return this.#usable
      .filter(({ baseNumber }) => baseNumber === undefined)
      .map((full) => {
        const reasons = reasonsCovered(full, this.certificate);
        const isInForce = !timeProblem(full.crl, options.time);
        return {
          full,
          reasons,
          fitness: 4 * Number(!full.unhandledCritical) + 2 * Number(reasons > 0) + Number(isInForce),
        };
      })
      .sort((a, b) => b.fitness - a.fitness || madeAt(b.full) - madeAt(a.full) || byNumber(a.full, b.full));
  }

  *#consult(full: Contents, reasons: number): Generator<Problem> {
    const { certificate, depth } = this;
    const { options, budget } = this.context;
    const signer = this.#signerOf(full);
    if (signer === undefined) return yield { kind: "crlMissing", depth };
    yield* failing(depth, { noCrlSign: !maySignCrls(signer), crlScope: reasons === 0 });
    if (signer.path?.problems.length) yield { kind: "crlPath", depth, signerPath: signer.path };
    const deltas = this.#usable.filter(({ authorityKeyId }) => isIdentifiedBy(signer.certificate, authorityKeyId));
    const delta = newestDelta(deltas, full);
    for (const contents of delta ? [full, delta] : [full]) {
      const lateness = timeProblem(contents.crl, options.time);
      // A current delta brings an expired base up to date.
      if (lateness && !(lateness === "crlExpired" && contents === full && delta)) yield { kind: lateness, depth };
      yield* failing(depth, {
        crlBadSignature: !isGenuine(contents, signer.certificate, budget),
        crlUnhandledCritical: contents.unhandledCritical && !options.ignoreCritical,
      });
    }
    yield* failing(depth, { revoked: (delta && entryFor(delta, certificate)) ?? entryFor(full, certificate) });
  }

  #signerOf(contents: Contents): Signer | undefined {
    if (!this.#signers.has(contents)) this.#signers.set(contents, this.#findSigner(contents));
    return this.#signers.get(contents);
  }

  /** The first that is sound and has signed it, or else the first of all, whose fault is then reported. */
  #findSigner(contents: Contents): Signer | undefined {
    let first: Signer | undefined;
    for (const signer of this.#possibleSigners(contents)) {
      const isSound = maySignCrls(signer) && !signer.path?.problems.length;
      if (isSound && isGenuine(contents, signer.certificate, this.context.budget)) return signer;
      first ??= signer;
    }
    return first;
  }

  *#possibleSigners(contents: Contents): Generator<Signer> {
    for (const certificate of this.#signersInChain(contents)) yield { certificate };
    for (const certificate of this.#signersOutside(contents)) {
      yield { certificate, path: this.context.validateSigner(certificate, this.#cas) };
    }
  }

  /** After a change of key, the CRL comes from the CA's newer certificate, further up the chain. */
  #signersInChain(contents: Contents): Certificate[] {
    return this.#cas.filter((candidate) => mayHaveSigned(candidate, contents));
  }

  #signersOutside(contents: Contents): Certificate[] {
    const { options, budget, pendingSigners } = this.context;
    if (!options.extendedCrl) return [];
    const candidates = [...options.trust.certificatesNamed(contents.crl.issuer), ...(options.untrusted ?? [])];
    budget.spend(candidates.length);
    return candidates.filter(
      (candidate) =>
        mayHaveSigned(candidate, contents) &&
        !this.#cas.some(({ der }) => der.equals(candidate.der)) &&
        !pendingSigners.some(({ publicKey }) => publicKey.der.equals(candidate.publicKey.der)),
    );
  }
}

function mayHaveSigned(signer: Certificate, { crl, authorityKeyId }: Contents): boolean {
  return nameKey(signer.subject) === nameKey(crl.issuer) && isIdentifiedBy(signer, authorityKeyId);
}

/** From outside the chain it takes an express cRLSign, or any certificate with the right subject could sign CRLs. */
function maySignCrls({ certificate, path }: Signer): boolean {
  return allowsUsage(certificate, "cRLSign") && (path === undefined || traitsOf(certificate).keyUsage !== undefined);
}

function isGenuine({ crl, signers }: Contents, { publicKey }: Certificate, budget: Budget): boolean {
  const key = publicKey.der.toString("latin1");
  if (!signers.has(key) && budget.isSignedBy(crl, publicKey)) signers.add(key);
  return signers.has(key);
}

function byNumber(a: Contents, b: Contents): number {
  return Number((b.number ?? 0n) - (a.number ?? 0n));
}

/** The same for CRLs that have one issuer and one scope. */
function seriesOf({ issuer, extensions }: Crl): string {
  return [
    findExtension(extensions, ExtensionId.issuingDistributionPoint)?.value.toString("hex"),
    nameKey(issuer),
  ].join();
}

/** RFC 5280 §5.2.4. */
function newestDelta(candidates: readonly Contents[], { number, crl }: Contents): Contents | undefined {
  const extend = (delta: Contents): boolean =>
    number !== undefined &&
    (delta.baseNumber ?? Infinity) <= number &&
    (delta.number ?? 0n) > number &&
    seriesOf(delta.crl) === seriesOf(crl);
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
