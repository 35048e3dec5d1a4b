// Path validation (RFC 5280 §6), with its checks in OpenSSL's order so that the same problems are reported.
import { type Time, tryDateOf } from "../../der/time.js";
import type { Certificate } from "../certificate.js";
import { Budget } from "./budget.js";
import { buildChain, type Chain } from "./chain.js";
import { checkExtensions, failing } from "./extension-checks.js";
import { matchesEmail, matchesHost, matchesIp } from "./identity.js";
import { looksSelfSigned } from "./issuers.js";
import { findViolation } from "./name-constraints.js";
import type { ValidationOptions } from "./options.js";
import { collect, type Problem } from "./problems.js";
import { checkRevocation } from "./revocation.js";
import { digestMeetsLevel, keyMeetsLevel } from "./strength.js";
import { allowsUsage, traitsOf } from "./traits.js";

export interface Validation {
  /** From the leaf up, as far as it could be built. */
  readonly chain: readonly Certificate[];
  readonly untrustedCount: number;
  /** The chain is good exactly when there are none. */
  readonly problems: readonly Problem[];
}

/** Throws only when the work budget runs out. */
export function validate(leaf: Certificate, options: ValidationOptions): Validation {
  const budget = new Budget();
  const chain = buildChain(leaf, options, budget);
  return {
    chain: chain.certificates,
    untrustedCount: chain.untrustedCount,
    problems: collect(check(leaf, chain, options, budget)),
  };
}

/** Where no root is known, the highest trusted certificate ends the chain, so that those below it are still checked. */
export function validateToAnyAnchor(leaf: Certificate, options: ValidationOptions): Validation {
  const { certificates, failure } = buildChain(leaf, { ...options, maxDepth: undefined }, new Budget());
  return validate(leaf, failure === "issuerMissing" ? { ...options, anchor: certificates.at(-1) } : options);
}

function* check(leaf: Certificate, chain: Chain, options: ValidationOptions, budget: Budget): Generator<Problem> {
  const { certificates, failure } = chain;
  const { host, email, ip, authLevel = 0 } = options;
  yield* failing(0, { leafKeyTooWeak: !keyMeetsLevel(leaf.publicKey, authLevel) });
  if (failure !== undefined) yield { kind: failure, depth: certificates.length - 1 };
  yield* checkExtensions(chain, options);
  for (const [depth, certificate] of certificates.entries()) {
    const issuer = certificates[depth + 1];
    yield* failing(depth, {
      caKeyTooWeak: depth > 0 && !keyMeetsLevel(certificate.publicKey, authLevel),
      digestTooWeak: issuer && !digestMeetsLevel(certificate, issuer.publicKey, authLevel),
    });
  }
  yield* failing(0, {
    hostMismatch: host !== undefined && !matchesHost(leaf, host),
    emailMismatch: email !== undefined && !matchesEmail(leaf, email),
    ipMismatch: ip !== undefined && !matchesIp(leaf, ip),
  });
  yield* checkRevocation(certificates, options, budget);
  yield* checkSignaturesAndTimes(certificates, options, budget);
  yield* checkNames(certificates, budget);
}

function* checkSignaturesAndTimes(
  chain: readonly Certificate[],
  options: ValidationOptions,
  budget: Budget,
): Generator<Problem> {
  for (const [depth, certificate] of [...chain.entries()].reverse()) {
    const above = chain[depth + 1];
    // An anchor is trusted for being in the store, so its own signature adds nothing.
    const issuer = above ?? (options.checkRootSignature && looksSelfSigned(certificate) ? certificate : undefined);
    if (above !== undefined) yield* failing(depth + 1, { noCertSign: !allowsUsage(above, "keyCertSign") });
    const consistent = certificate.innerAlgorithm.der.equals(certificate.signatureAlgorithm.der);
    yield* failing(depth, {
      badSignature: issuer && !(consistent && budget.isSignedBy(certificate, issuer.publicKey)),
    });
    if (options.time === undefined) continue;
    const [start, end] = [certificate.notBefore, certificate.notAfter].map(strictDateOf);
    yield* failing(depth, {
      badNotBefore: start === undefined,
      notYetValid: start && start > options.time,
      badNotAfter: end === undefined,
      expired: end && end <= options.time,
    });
  }
}

/** RFC 5280 §4.1.2.5: with seconds, in UTC, and without a fraction. */
function strictDateOf(time: Time): Date | undefined {
  return time.text.length === (time.generalized ? 15 : 13) && time.text.endsWith("Z") ? tryDateOf(time) : undefined;
}

function* checkNames(chain: readonly Certificate[], budget: Budget): Generator<Problem> {
  for (const [depth, certificate] of [...chain.entries()].reverse()) {
    // RFC 5280 §6.1.3: a CA's change of key is exempt.
    if (depth > 0 && traitsOf(certificate).selfIssued) continue;
    for (const issuer of chain.slice(depth + 1).reverse()) {
      const { nameConstraints } = traitsOf(issuer);
      const violation = nameConstraints && findViolation(certificate, nameConstraints, depth === 0, budget);
      if (violation !== undefined) yield { kind: violation.kind, depth };
    }
  }
}
