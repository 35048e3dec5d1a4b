// The first chain to try, built as OpenSSL builds its only one: trusted issuers come first, and no choice is taken back.
import type { Certificate } from "../certificate.js";
import { PurposeId } from "../extension.js";
import type { Budget } from "./budget.js";
import { bestIssuer, indexByName, looksSelfSigned, mayHaveIssued } from "./issuers.js";
import type { ValidationOptions } from "./options.js";
import type { ProblemKind } from "./problems.js";

export interface Chain {
  /** From the leaf up. */
  readonly certificates: readonly Certificate[];
  /** How many of them, from the leaf on, are not from the trust store. */
  readonly untrustedCount: number;
  /** Why it does not end in an anchor. */
  readonly failure: ProblemKind | undefined;
}

export const DEFAULT_MAX_DEPTH = 100;

/** What a trusted certificate's own settings say about this purpose. Undefined when they say nothing. */
export function explicitTrust(
  certificate: Certificate,
  { trust, purpose }: Pick<ValidationOptions, "trust" | "purpose">,
): boolean | undefined {
  const { trusted, rejected } = trust.settingsOf(certificate) ?? {};
  const covers = (oid: string): boolean => oid === PurposeId.any || oid === purpose?.trustId;
  return rejected?.some(covers) ? false : trusted?.some(covers);
}

/** For a certificate from the trust store: true if it ends the chain, false if it is rejected, and otherwise undefined. */
export function anchorVerdict(
  certificate: Certificate,
  chain: readonly Certificate[],
  options: ValidationOptions,
): boolean | undefined {
  const isAbove = (candidate: Certificate): boolean =>
    mayHaveIssued(candidate, certificate) && !chain.some(({ der }) => der.equals(candidate.der));
  const endsChain =
    looksSelfSigned(certificate) ||
    options.partialChain ||
    (options.highestTrustedIsAnchor && !options.trust.certificatesNamed(certificate.issuer).some(isAbove));
  return explicitTrust(certificate, options) ?? (endsChain || undefined);
}

export function buildChain(leaf: Certificate, options: ValidationOptions, budget: Budget): Chain {
  const { trust, time, maxDepth = DEFAULT_MAX_DEPTH } = options;
  const untrustedNamed = indexByName(options.untrusted ?? [], ({ subject }) => subject);
  const trustedCopy = (certificate: Certificate): Certificate | undefined =>
    trust.certificatesNamed(certificate.subject).find(({ der }) => der.equals(certificate.der));
  const certificates = [leaf];
  let untrustedCount = 1;
  const end = (failure?: ProblemKind): Chain => ({ certificates, untrustedCount, failure });
  const issuerAmong = (pool: readonly Certificate[], certificate: Certificate): Certificate | undefined => {
    budget.spend(pool.length * certificates.length);
    const unused = pool.filter((candidate) => !certificates.some(({ der }) => der.equals(candidate.der)));
    return bestIssuer(
      unused.filter((candidate) => mayHaveIssued(candidate, certificate)),
      time,
    );
  };

  for (let last = leaf; ; ) {
    const selfSigned = looksSelfSigned(last);
    const copy = selfSigned && untrustedCount === certificates.length ? trustedCopy(last) : undefined;
    if (copy !== undefined) [last, certificates[--untrustedCount]] = [copy, copy];
    const inStore = untrustedCount < certificates.length;
    const verdict = inStore ? anchorVerdict(last, certificates, options) : undefined;
    if (verdict !== undefined) return end(verdict ? undefined : "rejected");
    if (selfSigned) return end(certificates.length === 1 ? "selfSigned" : "selfSignedInChain");
    if (certificates.length > maxDepth + 1) return end("chainTooLong");

    const trusted = issuerAmong(trust.certificatesNamed(last.issuer), last);
    const next = trusted ?? (inStore ? undefined : issuerAmong(untrustedNamed(last.issuer), last));
    if (next === undefined) {
      const pinned = options.partialChain && !inStore ? trustedCopy(leaf) : undefined;
      if (pinned === undefined) return end(inStore ? "issuerMissing" : "localIssuerMissing");
      return {
        certificates: [pinned],
        untrustedCount: 0,
        failure: explicitTrust(pinned, options) === false ? "rejected" : undefined,
      };
    }
    certificates.push(next);
    if (trusted === undefined) untrustedCount++;
    last = next;
  }
}
