import { quoted } from "../../base/text.js";
import { dateOf } from "../../der/time.js";
import { keyWeakness } from "../../keys/weakness.js";
import { sameName } from "../../pki/name.js";
import { typedName } from "../../pki/typed-names.js";
import { Budget } from "../../pki/validation/budget.js";
import { findViolation } from "../../pki/validation/name-constraints.js";
import { allowsUsage, traitsOf } from "../../pki/validation/traits.js";
import { formatTime } from "../../text/time.js";
import type { Facts } from "./facts.js";
import type { Rule } from "./rule.js";

export const ISSUER_RULES: readonly Rule<Facts>[] = [
  {
    name: "weak-issuer-key",
    severity: "error",
    source: "NIST SP 800-131A",
    check({ issuers: [issuer] }) {
      const weakness = issuer && keyWeakness(issuer.publicKey);
      return weakness && `the CA's key: ${weakness}`;
    },
  },
  {
    name: "issuer-not-ca",
    severity: "error",
    source: "RFC 5280 §6.1.4",
    check: ({ issuers: [issuer] }) =>
      issuer?.version === 3 && !traitsOf(issuer).basicConstraints?.ca && "its issuer's certificate lacks CA:TRUE",
  },
  {
    name: "issuer-cannot-sign",
    severity: "error",
    source: "RFC 5280 §6.1.4",
    unless: ["issuer-not-ca"],
    check: ({ issuers: [issuer] }) =>
      issuer && !allowsUsage(issuer, "keyCertSign") && "its issuer's keyUsage lacks keyCertSign",
  },
  {
    name: "outside-constraints",
    severity: "error",
    source: "RFC 5280 §4.2.1.10",
    check({ certificate, issuers, isCa }) {
      for (const issuer of issuers) {
        const { nameConstraints } = traitsOf(issuer);
        const violation = nameConstraints && findViolation(certificate, nameConstraints, !isCa, new Budget());
        if (violation) return `${quoted(typedName(violation.name))} is outside the name constraints of its CA`;
      }
      return false;
    },
  },
  {
    name: "path-too-long",
    severity: "error",
    source: "RFC 5280 §4.2.1.9",
    check: ({ isCa, certificate, issuers }) =>
      isCa &&
      !sameName(certificate.subject, certificate.issuer) &&
      issuers.some((issuer, below) => (traitsOf(issuer).basicConstraints?.pathLength ?? Infinity) <= below) &&
      "it is a CA, but the pathlen of a CA above it allows no more of them",
  },
  {
    name: "outlives-issuer",
    severity: "error",
    source: "RFC 5280 §6.1.3",
    check({ certificate, issuers }) {
      const shorter = issuers.find((issuer) => dateOf(issuer.notAfter) < dateOf(certificate.notAfter));
      return (
        shorter &&
        `the certificate outlives its CA, and stops working when that expires on ${formatTime(shorter.notAfter)}`
      );
    },
  },
];
