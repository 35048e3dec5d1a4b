// Requests as Windows makes them: inside PKCS#7 for a renewal, or inside CMC (RFC 5272).
// The wrapper's signature grants nothing here, so it is not checked. The request's own is, as for any other.
import { CertwrightError, type Warn } from "../base/errors.js";
import { LIMITS, pastLimit } from "../base/limits.js";
import { objectsIn } from "../der/pem.js";
import { type DerReader, readSequence } from "../der/reader.js";
import { constructedTag, Tag } from "../der/tags.js";
import { looksLikePkcs7, parseSignedData } from "./pkcs7.js";
import { decoding } from "./signed.js";

const PKI_DATA = "1.3.6.1.5.5.7.12.2";
const ADD_EXTENSIONS = "1.3.6.1.5.5.7.7.8";

/** The DER of each PKCS#10 request in a ContentInfo. A bundle of certificates has none. */
export function requestsInside(contentInfo: Buffer, warn: Warn, depth = 1): Buffer[] {
  if (depth > LIMITS.derDepth) throw pastLimit("the nesting of PKCS#7", LIMITS.derDepth, "levels");
  const { contentType, content } = parseSignedData(contentInfo);
  if (content === undefined) return [];
  const objects =
    contentType === PKI_DATA
      ? decoding("CMC request", () => readSequence(content, (fields) => readPkiData(fields, warn), { ber: true }))
      : objectsIn(content).map((block) => block.der());
  return objects.flatMap((object) => (looksLikePkcs7(object) ? requestsInside(object, warn, depth + 1) : [object]));
}

/** RFC 5272 §3.2.1: its requests, and the messages of others that an enrolment agent passes on. */
function readPkiData(fields: DerReader, warn: Warn): Buffer[] {
  const controls = fields.list((items) => items.sequence(readControlType));
  if (controls.includes(ADD_EXTENSIONS))
    warn("the extensions that the CMC wrapper adds are left out; only those of the request inside it count");
  const requests = fields.list((items) => {
    if (items.nextTag === constructedTag(0)) return items.sequence(readBodyPart, constructedTag(0));
    throw new CertwrightError("UNSUPPORTED", "this CMC request holds CRMF or another form, and only PKCS#10 is read");
  });
  const messages = fields.list((items) => items.sequence(readBodyPart));
  fields.element(Tag.sequence);
  return [...requests, ...messages];
}

function readControlType(fields: DerReader): string {
  fields.element(Tag.integer);
  const type = fields.oid();
  fields.element(Tag.set);
  return type;
}

function readBodyPart(fields: DerReader): Buffer {
  fields.element(Tag.integer);
  return fields.element(Tag.sequence).raw;
}
