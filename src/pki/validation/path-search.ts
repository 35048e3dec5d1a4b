// Every certification path from a certificate to an anchor (RFC 4158), for when the first chain fails.
import type { Certificate } from "../certificate.js";
import type { Budget } from "./budget.js";
import { anchorVerdict, type Chain, DEFAULT_MAX_DEPTH, explicitTrust } from "./chain.js";
import { haveSameNameAndKey, indexByName, isCurrent, looksSelfSigned, mayHaveIssued } from "./issuers.js";
import type { ValidationOptions } from "./options.js";

interface Node {
  readonly certificate: Certificate;
  readonly isTrusted: boolean;
  /** Those that name it as their issuer. */
  readonly claimants: Node[];
  /** Those that have really signed it, and that lead to an anchor themselves. */
  readonly issuers: Node[];
  /** The fewest links from it to an anchor. Infinite when there is no way. */
  distance: number;
}

/**
 * Yields paths in which every signature is right, the likeliest first. The caller may add to `unfit` at any time, and
 * no later path then holds that certificate.
 */
export function* searchPaths(
  leaf: Certificate,
  options: ValidationOptions,
  budget: Budget,
  unfit: ReadonlySet<string>,
): Generator<Chain> {
  // As in OpenSSL, such a certificate is trusted only for being in the store.
  if (looksSelfSigned(leaf)) return;
  const { time, maxDepth = DEFAULT_MAX_DEPTH } = options;
  const start = nodeOf(leaf, { isTrusted: false });
  proveLinks(findAnchors(start, options, budget), budget);
  const rank = ({ certificate, isTrusted }: Node): number =>
    2 * Number(isCurrent(certificate, time)) + Number(isTrusted);
  const isUnfit = ({ certificate }: Node): boolean => unfit.has(identityOf(certificate));

  function* extend(path: readonly Node[], last: Node): Generator<Chain> {
    if (last.distance === 0) {
      const certificates = path.map(({ certificate }) => certificate);
      yield { certificates, untrustedCount: path.findLastIndex(({ isTrusted }) => !isTrusted) + 1, failure: undefined };
    }
    budget.spend(last.issuers.length * path.length);
    for (const issuer of last.issuers.toSorted((a, b) => rank(b) - rank(a) || a.distance - b.distance)) {
      if (path.some(isUnfit)) return;
      // RFC 4158 §5.2: a path that comes back to a name and key has a loop.
      const loops = path.slice(1).some(({ certificate }) => haveSameNameAndKey(certificate, issuer.certificate));
      const intermediates = path.length - 1 + issuer.distance;
      if (!loops && !isUnfit(issuer) && intermediates <= maxDepth) yield* extend([...path, issuer], issuer);
    }
  }
  yield* extend([start], start);
}

const identities = new WeakMap<Certificate, string>();

/** The same for two copies of a certificate, even where the signature of one has been encoded anew. */
export function identityOf(certificate: Certificate): string {
  const identity = identities.get(certificate) ?? certificate.signedBytes.toString("latin1");
  identities.set(certificate, identity);
  return identity;
}

function nodeOf(certificate: Certificate, { isTrusted }: Pick<Node, "isTrusted">): Node {
  return { certificate, isTrusted, claimants: [], issuers: [], distance: Infinity };
}

/** Follows names and key identifiers up from the leaf, and looks at each certificate once. */
function findAnchors(start: Node, options: ValidationOptions, budget: Budget): Node[] {
  const untrustedNamed = indexByName(options.untrusted ?? [], ({ subject }) => subject);
  const nodes = new Map([[start.certificate.der.toString("latin1"), start]]);
  const anchors: Node[] = [];
  for (const node of nodes.values()) {
    const { certificate } = node;
    if (node.isTrusted && anchorVerdict(certificate, [certificate], options)) {
      anchors.push(node);
      continue;
    }
    const trusted = options.trust.certificatesNamed(certificate.issuer);
    const rejected = trusted.filter((candidate) => explicitTrust(candidate, options) === false);
    const candidates = [...trusted, ...untrustedNamed(certificate.issuer)];
    budget.spend(candidates.length * (1 + rejected.length));
    for (const [index, candidate] of candidates.entries()) {
      const isTrusted = index < trusted.length;
      // A CA that the store rejects does not get back in with another certificate for its key.
      const isBarred =
        rejected.some((other) => haveSameNameAndKey(other, candidate)) &&
        !(isTrusted && explicitTrust(candidate, options));
      if (isBarred || !mayHaveIssued(candidate, certificate)) continue;
      const id = candidate.der.toString("latin1");
      const issuer = nodes.get(id) ?? nodeOf(candidate, { isTrusted });
      nodes.set(id, issuer);
      if (issuer !== node && issuer !== start) issuer.claimants.push(node);
    }
  }
  return anchors;
}

/** Checks signatures from the anchors down, so no time goes into a key that no trusted CA has vouched for. */
function proveLinks(anchors: readonly Node[], budget: Budget): void {
  for (const anchor of anchors) anchor.distance = 0;
  const proven = new Set(anchors);
  for (const issuer of proven) {
    for (const claimant of new Set(issuer.claimants)) {
      if (!budget.isSignedBy(claimant.certificate, issuer.certificate.publicKey)) continue;
      claimant.issuers.push(issuer);
      claimant.distance = Math.min(claimant.distance, issuer.distance + 1);
      proven.add(claimant);
    }
  }
}
