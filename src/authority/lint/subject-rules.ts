import { quoted } from "../../base/text.js";
import { standardNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { Tag } from "../../der/tags.js";
import { AttributeId } from "../../pki/name.js";
import { typedName } from "../../pki/typed-names.js";
import type { Field, Holder } from "./facts.js";
import type { Rule } from "./rule.js";

const COUNTRY = "2.5.4.6";

/** In characters. The street's is from X.520, and those of people's names are X.411's, which old systems enforce. */
const UPPER_BOUNDS = new Map<Oid, number>([
  [AttributeId.commonName, 64],
  [AttributeId.emailAddress, 255],
  [COUNTRY, 2],
  ["2.5.4.4", 64], // surname
  ["2.5.4.5", 64], // serialNumber
  ["2.5.4.7", 128], // localityName
  ["2.5.4.8", 128], // stateOrProvinceName
  ["2.5.4.9", 128], // streetAddress
  ["2.5.4.10", 64], // organizationName
  ["2.5.4.11", 64], // organizationalUnitName
  ["2.5.4.12", 64], // title
  ["2.5.4.17", 16], // postalCode
  ["2.5.4.42", 64], // givenName
  ["2.5.4.65", 128], // pseudonym
]);

const PRINTABLE = { tag: Tag.printableString, name: "a PrintableString" };
const IA5 = { tag: Tag.ia5String, name: "an IA5String" };

const STRING_TYPES = new Map<Oid, { tag: number; name: string }>([
  [COUNTRY, PRINTABLE],
  ["2.5.4.5", PRINTABLE], // serialNumber
  ["2.5.4.46", PRINTABLE], // dnQualifier
  [AttributeId.emailAddress, IA5],
  ["0.9.2342.19200300.100.1.25", IA5], // domainComponent
]);

export function stringTypeFault(whose: "subject" | "issuer", fields: readonly Field[]): string | undefined {
  for (const { oid, tag, text } of fields) {
    const wanted = STRING_TYPES.get(oid);
    if (wanted && wanted.tag !== tag) return `the ${whose}'s ${standardNames.longName(oid)} is not ${wanted.name}`;
    if (tag === Tag.printableString && /[^A-Za-z0-9 '()+,\-./:=?]/.test(text))
      return `the ${whose}'s ${standardNames.longName(oid)} ${quoted(text)} has characters that a PrintableString cannot hold`;
  }
  return undefined;
}

export const SUBJECT_RULES: readonly Rule<Holder>[] = [
  {
    name: "field-too-long",
    severity: "warning",
    source: "RFC 5280 appendix A.1",
    check({ fields }) {
      for (const { oid, text } of fields) {
        const bound = UPPER_BOUNDS.get(oid) ?? Infinity;
        if (text.length > bound && [...text].length > bound)
          return `the subject's ${standardNames.longName(oid)} is longer than ${bound} characters`;
      }
      return false;
    },
  },
  {
    name: "wrong-string-type",
    severity: "warning",
    source: "RFC 5280 appendix A.1, appendix B",
    check: ({ fields }) => stringTypeFault("subject", fields),
  },
  {
    name: "email-not-in-san",
    severity: "warning",
    source: "RFC 5280 §4.1.2.6",
    advisory: true,
    check({ fields, names }) {
      const listed = new Set(names.filter(({ kind }) => kind === "email").map((name) => typedName(name).toLowerCase()));
      const missing = fields.find(
        ({ oid, text }) => oid === AttributeId.emailAddress && !listed.has(text.toLowerCase()),
      );
      return missing && `the subject's e-mail address ${quoted(missing.text)} is not in the subjectAltName`;
    },
  },
];
