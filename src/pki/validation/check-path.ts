// The checks of one certification path (RFC 5280 §6.1), in OpenSSL's order so that the same problems are reported.
import { type Time, tryDateOf } from "../../der/time.js";
import type { Certificate } from "../certificate.js";
import type { Budget } from "./budget.js";
import type { Chain } from "./chain.js";
import { checkExtensions, failing } from "./extension-checks.js";
import { checkForm } from "./form.js";
import { matchesEmail, matchesHost, matchesIp } from "./identity.js";
import { looksSelfSigned } from "./issuers.js";
import { findViolation } from "./name-constraints.js";
import type { ValidationOptions } from "./options.js";
import type { Problem } from "./problems.js";
import { checkRevocation, type RevocationContext } from "./revocation.js";
import { digestMeetsLevel, keyMeetsLevel } from "./strength.js";
import { allowsUsage, traitsOf } from "./traits.js";

export function* checkPath(leaf: Certificate, chain: Chain, context: RevocationContext): Generator<Problem> {
  const { options, budget } = context;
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
  // A chain that is not proven fails in any case, and must not decide which addresses are asked for a CRL.
  if (options.onCrlNeeded === undefined || isProven(chain, budget)) yield* checkRevocation(certificates, context);
  yield* checkSignaturesAndTimes(certificates, options, budget);
  yield* checkNames(certificates, host, budget);
  if (options.strict === "rfc5280") yield* checkForm(certificates);
}

/** Whether it ends in an anchor, and every signature from there down is right. */
export function isProven({ certificates, failure }: Chain, budget: Budget): boolean {
  const isSigned = ([depth, certificate]: [number, Certificate]): boolean => {
    const issuer = certificates[depth + 1];
    return issuer === undefined || budget.isSignedBy(certificate, issuer.publicKey);
  };
  return failure === undefined && [...certificates.entries()].reverse().every(isSigned);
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
    yield* failing(depth, { badSignature: issuer && !budget.isSignedBy(certificate, issuer.publicKey) });
    if (options.time === undefined) continue;
    const [start, end] = [certificate.notBefore, certificate.notAfter].map(strictDateOf);
    yield* failing(depth, {
      badNotBefore: start === undefined,
      notYetValid: start && start > options.time,
      badNotAfter: end === undefined,
      expired: end && end.getTime() + (options.includesLastSecond ? 1000 : 0) <= options.time.getTime(),
    });
  }
}

/** RFC 5280 §4.1.2.5: with seconds, in UTC, and without a fraction. */
function strictDateOf(time: Time): Date | undefined {
  return time.text.length === (time.generalized ? 15 : 13) && time.text.endsWith("Z") ? tryDateOf(time) : undefined;
}

function* checkNames(chain: readonly Certificate[], host: string | undefined, budget: Budget): Generator<Problem> {
  for (const [depth, certificate] of [...chain.entries()].reverse()) {
    // RFC 5280 §6.1.3: a CA's change of key is exempt.
    if (depth > 0 && traitsOf(certificate).selfIssued) continue;
    for (const issuer of chain.slice(depth + 1).reverse()) {
      const { nameConstraints } = traitsOf(issuer);
      const violation = nameConstraints && findViolation(certificate, nameConstraints, depth === 0, budget, host);
      if (violation !== undefined) yield { kind: violation.kind, depth };
    }
  }
}
