// The fields and extensions that a CA has to supply.
import { dateOf, SECONDS_PER_DAY } from "../../der/time.js";
import { ExtensionId, findExtension } from "../../pki/extension.js";
import { sameName } from "../../pki/name.js";
import type { Facts } from "./facts.js";
import type { Rule } from "./rule.js";

/** iOS 13 and macOS 10.15 on, for private CAs too. They count the first and the last second both. */
export const APPLE_MAX_DAYS = 825;

const SERIAL_BOUND = 2n ** 159n;

/** RFC 5280 §4.1.2.2 and §5.2.3: as an INTEGER it takes at most 20 octets. */
export function fitsTwentyBytes(number: bigint): boolean {
  return number >= 0n && number < SERIAL_BOUND;
}

export const FORM_RULES: readonly Rule<Facts>[] = [
  {
    name: "serial-out-of-range",
    severity: "warning",
    source: "RFC 5280 §4.1.2.2",
    check: ({ certificate: { serial } }) =>
      (serial === 0n || !fitsTwentyBytes(serial)) && "the serial is not a positive number of at most 20 bytes",
  },
  {
    name: "lifetime-too-long",
    severity: "warning",
    source: "Apple's requirements for trusted certificates, HT210176",
    unless: ["malformed-time"],
    check({ servesTls, start, end }) {
      const seconds = servesTls ? (dateOf(end).getTime() - dateOf(start).getTime()) / 1000 : 0;
      return (
        seconds > APPLE_MAX_DAYS * SECONDS_PER_DAY &&
        `it lasts over ${APPLE_MAX_DAYS} days, so Apple's clients refuse it from a server`
      );
    },
  },
  {
    name: "not-version-3",
    severity: "warning",
    source: "RFC 5280 §4.1.2.1, §4.1.2.9",
    check({ certificate: { version }, list }) {
      if (version === 3) return false;
      return list.length > 0
        ? `it is of version ${version}, but only version 3 has extensions`
        : `it is of version ${version}, with no extensions, which strict clients refuse`;
    },
  },
  {
    name: "unique-identifier",
    severity: "warning",
    source: "RFC 5280 §4.1.2.8",
    check: ({ certificate }) =>
      (certificate.issuerUniqueId ?? certificate.subjectUniqueId) && "it has an issuerUniqueID or a subjectUniqueID",
  },
  {
    name: "ca-without-key-usage",
    severity: "warning",
    source: "RFC 5280 §4.2.1.3",
    check: ({ isCa, list }) =>
      isCa &&
      !findExtension(list, ExtensionId.keyUsage) &&
      'it is a CA without keyUsage, which strict clients such as Python 3.13 refuse; a CA needs "keyUsage = critical, keyCertSign, cRLSign"',
  },
  {
    name: "no-subject-key-id",
    severity: "warning",
    source: "RFC 5280 §4.2.1.2",
    check: ({ list }) =>
      list.length > 0 && !findExtension(list, ExtensionId.subjectKeyIdentifier) && "there is no subjectKeyIdentifier",
  },
  {
    name: "no-authority-key-id",
    severity: "warning",
    source: "RFC 5280 §4.2.1.1",
    unless: ["malformed-extension"],
    check({ list, values, certificate, issuers: [issuer] }) {
      const identifier = values.authorityKeyIdentifier;
      if (identifier?.keyId || list.length === 0 || sameName(certificate.subject, certificate.issuer)) return false;
      if (identifier === undefined) return "there is no authorityKeyIdentifier, which strict clients need";
      // An issuer that has no identifier can only be named by its serial, and the finding is its own.
      const isAvoidable = !issuer || findExtension(issuer.extensions, ExtensionId.subjectKeyIdentifier);
      return isAvoidable && "its authorityKeyIdentifier lacks the keyid";
    },
  },
];
