import { quoted } from "../../base/text.js";
import { ExtensionId, findExtension } from "../../pki/extension.js";
import type { GeneralName } from "../../pki/general-name.js";
import { decodeString } from "../../pki/strings.js";
import { isEmailAddress, isHostName, isUri, typedName } from "../../pki/typed-names.js";
import type { Rule } from "./rule.js";

function isWellFormed(name: GeneralName): boolean {
  if (name.kind === "ip") return name.bytes.length === 4 || name.bytes.length === 16;
  if (name.kind !== "dns" && name.kind !== "email" && name.kind !== "uri") return true;
  return { dns: isHostName, email: isEmailAddress, uri: isUri }[name.kind](name.bytes.toString("latin1"));
}

export const NAME_RULES: readonly Rule[] = [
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
    name: "malformed-name",
    severity: "error",
    source: "RFC 5280 §4.2.1.6",
    check({ names, certificate }) {
      const alternative = names.find((name) => !isWellFormed(name));
      if (alternative)
        return `the alternative name ${quoted(typedName(alternative))} is not valid as ${alternative.kind}`;
      const texts = certificate.subject.rdns.flat().map(({ value }) => decodeString(value) ?? "");
      const hostile = texts.find((text) => /\p{Cc}/u.test(text));
      return hostile !== undefined && `the subject has control characters in ${quoted(hostile)}`;
    },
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
];
