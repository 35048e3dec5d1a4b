// Certificate policies and their constraints (RFC 5280 §4.2.1), and proxy policies (RFC 3820).
import { malformed } from "../../base/errors.js";
import type { ObjectNames } from "../../der/objects.js";
import type { DerReader } from "../../der/reader.js";
import { primitiveTag, Tag } from "../../der/tags.js";
import { type ByteText, beforeNul, harmless, objectText } from "../byte-text.js";
import { integerText, wrappedHex } from "../hex-dump.js";
import { commaList, headed, indented, type Lines, labelled, optionalInteger, type Renderer } from "./layout.js";

const CPS = "1.3.6.1.5.5.7.2.1";
const USER_NOTICE = "1.3.6.1.5.5.7.2.2";
const DISPLAY_TEXT_TAGS: readonly number[] = [Tag.ia5String, Tag.visibleString, Tag.bmpString, Tag.utf8String];

export const certificatePolicies: Renderer = (reader, objects) =>
  reader.list((policies) => policies.sequence((fields) => policyLines(fields, objects))).flat();

function policyLines(fields: DerReader, objects: ObjectNames): Lines {
  const heading = `Policy: ${objectText(fields.oid(), objects)}`;
  if (fields.done) return [heading];
  const qualifiers = fields.list((items) => items.sequence((qualifier) => qualifierLines(qualifier, objects)));
  return headed(heading, qualifiers.length === 0 ? [""] : qualifiers.flat());
}

function qualifierLines(fields: DerReader, objects: ObjectNames): Lines {
  const oid = fields.oid();
  if (oid === CPS) return [`CPS: ${plainText(fields.element(Tag.ia5String).content)}`];
  if (oid === USER_NOTICE) return headed("User Notice:", fields.sequence(noticeLines));
  fields.element();
  return indented([`Unknown Qualifier: ${objectText(oid, objects)}`]);
}

function noticeLines(fields: DerReader): Lines {
  const reference = fields.optional(Tag.sequence)?.read((inner) => {
    const organization = displayText(inner);
    const numbers = inner.list((items) => integerText(items.integer()));
    return [`Organization: ${organization}`, `Number${numbers.length > 1 ? "s" : ""}: ${numbers.join(", ")}`];
  });
  return fields.done ? (reference ?? [""]) : [...(reference ?? []), `Explicit Text: ${displayText(fields)}`];
}

/** OpenSSL does not decode a BMPString here, and so shows nothing of one in Latin letters. */
function displayText(reader: DerReader): ByteText {
  const { tag, content } = reader.element();
  if (!DISPLAY_TEXT_TAGS.includes(tag)) throw malformed("a notice's text has the wrong string type");
  return plainText(content);
}

function plainText(bytes: Buffer): ByteText {
  return harmless(beforeNul(bytes));
}

export const policyMappings: Renderer = (reader, objects) => {
  const mapping = (pair: DerReader): ByteText =>
    `${objectText(pair.oid(), objects)}:${objectText(pair.oid(), objects)}`;
  return commaList(reader.list((items) => items.sequence(mapping)));
};

export const policyConstraints: Renderer = (reader) =>
  reader.sequence((fields) =>
    commaList([
      ...labelled("Require Explicit Policy:", optionalInteger(fields, primitiveTag(0)), integerText),
      ...labelled("Inhibit Policy Mapping:", optionalInteger(fields, primitiveTag(1)), integerText),
    ]),
  );

export const proxyCertInfo: Renderer = (reader, objects) =>
  reader.sequence((fields) => {
    const pathLength = optionalInteger(fields, Tag.integer);
    return fields.sequence((policy) => [
      `Path Length Constraint: ${pathLength === undefined ? "infinite" : wrappedHex(pathLength)}`,
      `Policy Language: ${objectText(policy.oid(), objects)}`,
      ...labelled("Policy Text: ", policy.optional(Tag.octetString)?.content, plainText),
    ]);
  });
