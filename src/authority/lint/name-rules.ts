// The names that a certificate cannot do without. A request may leave them to its CA.
import { ExtensionId, findExtension } from "../../pki/extension.js";
import { type Facts, fieldsOf } from "./facts.js";
import type { Rule } from "./rule.js";
import { stringTypeFault } from "./subject-rules.js";

export const NAME_RULES: readonly Rule<Facts>[] = [
  {
    name: "no-alternative-name",
    severity: "error",
    source: "RFC 9525 §2",
    check: ({ servesTls, names }) =>
      servesTls &&
      !names.some(({ kind }) => kind === "dns" || kind === "ip" || kind === "uri") &&
      "there is no subjectAltName with a host name or address, so TLS clients refuse it from a server",
  },
  {
    name: "empty-subject",
    severity: "error",
    source: "RFC 5280 §4.1.2.6",
    check({ certificate: { subject, extensions }, isCa }) {
      if (subject.rdns.length > 0) return false;
      if (isCa) return "a CA's subject is empty";
      return (
        !findExtension(extensions, ExtensionId.subjectAltName)?.critical &&
        "the subject is empty, and there is no critical subjectAltName"
      );
    },
  },
  {
    name: "empty-issuer",
    severity: "error",
    source: "RFC 5280 §4.1.2.4",
    check: ({ certificate }) => certificate.issuer.rdns.length === 0 && "the issuer's name is empty",
  },
  {
    name: "issuer-string-type",
    severity: "warning",
    source: "RFC 5280 appendix A.1",
    advisory: true,
    check: ({ certificate }) => stringTypeFault("issuer", fieldsOf(certificate.issuer)),
  },
];
