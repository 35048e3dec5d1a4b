import { standardNames } from "../../der/objects.js";
import { dateOf, SECONDS_PER_DAY } from "../../der/time.js";
import { ExtensionId, findExtension } from "../../pki/extension.js";
import type { Rule } from "./rule.js";

/** iOS 13 and macOS 10.15 on, for private CAs too. They count the first and the last second both. */
export const APPLE_MAX_DAYS = 825;

export const FORM_RULES: readonly Rule[] = [
  {
    name: "malformed-extension",
    severity: "error",
    source: "RFC 5280 §4.2",
    check({ undecodable, certificate: { extensions } }) {
      const repeated = extensions.find((extension) => findExtension(extensions, extension.oid) !== extension);
      return repeated ? `${standardNames.shortName(repeated.oid)} is there twice` : undecodable[0];
    },
  },
  {
    name: "serial-out-of-range",
    severity: "warning",
    source: "RFC 5280 §4.1.2.2",
    check: ({ certificate: { serial } }) =>
      (serial <= 0n || serial >= 2n ** 159n) && "the serial is not a positive number of at most 20 bytes",
  },
  {
    name: "ca-not-critical",
    severity: "warning",
    source: "RFC 5280 §4.2.1.9",
    check: ({ isCa, certificate }) =>
      isCa &&
      findExtension(certificate.extensions, ExtensionId.basicConstraints)?.critical === false &&
      "a CA's basicConstraints is not marked critical",
  },
  {
    name: "lifetime-too-long",
    severity: "warning",
    source: "Apple's requirements for trusted certificates, HT210176",
    check({ servesTls, certificate: { notBefore, notAfter } }) {
      const seconds = servesTls ? (dateOf(notAfter).getTime() - dateOf(notBefore).getTime()) / 1000 : 0;
      return (
        seconds > APPLE_MAX_DAYS * SECONDS_PER_DAY &&
        `it lasts over ${APPLE_MAX_DAYS} days, so Apple's clients refuse it from a server`
      );
    },
  },
];
