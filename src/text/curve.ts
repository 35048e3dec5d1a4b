// ECParameters (SEC 1 §C.2): a named curve, or one that is spelled out.
import { malformed } from "../base/errors.js";
import { bytesToNumber } from "../base/hex.js";
import { standardNames } from "../der/objects.js";
import type { Oid } from "../der/oid.js";
import { type DerReader, readDer } from "../der/reader.js";
import { Tag } from "../der/tags.js";
import { NIST_NAMES } from "../keys/curves.js";
import { bitLength, labelledBytes, labelledNumber } from "./hex-dump.js";

export interface CurveText {
  /** The size of the group's order, which OpenSSL gives as the size of a key. */
  readonly bits: number;
  /** The lines that end the text of a key on this curve. */
  readonly text: string;
}

/** The curves whose order has another size than the three digits in their name. */
// biome-ignore format: a table
const ORDER_BITS: Readonly<Record<string, number>> = {
  secp112r2: 110, secp128r2: 126, secp160k1: 161, secp160r1: 161, secp160r2: 161, secp224k1: 225, SM2: 256,
  sect163r1: 162, sect233k1: 232, sect239k1: 238, sect283k1: 281, sect283r1: 282, sect409k1: 407,
  sect571k1: 570, sect571r1: 570, c2pnb163v2: 162, c2pnb163v3: 162, c2pnb176v1: 161, c2tnb191v2: 190,
  c2tnb191v3: 189, c2pnb208w1: 193, c2tnb239v1: 238, c2tnb239v2: 237, c2tnb239v3: 236, c2pnb272w1: 257,
  c2pnb304w1: 289, c2tnb359v1: 353, c2pnb368w1: 353, c2tnb431r1: 418, wtls1: 112, wtls3: 163, wtls4: 113,
  wtls5: 163, wtls6: 112, wtls7: 161, wtls8: 113, wtls9: 161, wtls10: 232, wtls11: 233, wtls12: 224,
};

const PRIME_FIELD = "1.2.840.10045.1.1";
const GENERATOR_FORMS = ["", "compressed", "uncompressed", "hybrid"];
/** Above what OpenSSL accepts for a field, 661 bits. */
const HIGHEST_DEGREE = 1024;

/** `parameters` is the DER of ECParameters. */
export function curveText(parameters: Buffer): CurveText {
  return readDer(parameters, (reader) =>
    reader.nextTag === Tag.oid ? namedCurve(reader.oid()) : reader.sequence(explicitCurve),
  );
}

function namedCurve(oid: Oid): CurveText {
  const name = standardNames.shortName(oid);
  const bits = ORDER_BITS[name.replace("wap-wsg-idm-ecid-", "")] ?? Number(/\d{3}/.exec(name)?.[0]);
  const nist = NIST_NAMES[name];
  return { bits, text: `ASN1 OID: ${name}\n${nist === undefined ? "" : `NIST CURVE: ${nist}\n`}` };
}

function explicitCurve(fields: DerReader): CurveText {
  fields.integer();
  const field = fields.sequence(fieldText);
  const { a, b, seed } = fields.sequence((curve) => ({
    a: bytesToNumber(curve.octetString()),
    b: bytesToNumber(curve.octetString()),
    seed: curve.done ? undefined : curve.bitString().bytes,
  }));
  const generator = fields.octetString();
  const order = readUnsigned(fields);
  const lines = [
    field,
    labelledNumber("A:   ", a),
    labelledNumber("B:   ", b),
    labelledBytes(`Generator (${GENERATOR_FORMS[(generator[0] ?? 0) >> 1] ?? ""}):`, generator),
    labelledNumber("Order: ", order),
    fields.done ? "" : labelledNumber("Cofactor: ", readUnsigned(fields)),
    seed === undefined ? "" : labelledBytes("Seed:", seed),
  ];
  return { bits: bitLength(order), text: lines.join("") };
}

function fieldText(fields: DerReader): string {
  const type = fields.oid();
  const heading = `Field Type: ${standardNames.shortName(type)}\n`;
  if (type === PRIME_FIELD) return heading + labelledNumber("Prime:", readUnsigned(fields));
  return heading + fields.sequence(binaryFieldText);
}

/** The degree, and the powers of a trinomial or pentanomial between that and zero. */
function binaryFieldText(fields: DerReader): string {
  const degree = fields.smallInteger();
  const basis = standardNames.shortName(fields.oid());
  const middle = fields.nextTag === Tag.integer ? [fields.smallInteger()] : fields.list((list) => list.smallInteger());
  const powers = [degree, ...middle];
  if (powers.some((power) => power < 0 || power > HIGHEST_DEGREE)) throw malformed("a curve's field is too large");
  const polynomial = powers.reduce((sum, power) => sum | (1n << BigInt(power)), 1n);
  return `Basis Type: ${basis}\n${labelledNumber("Polynomial:", polynomial)}`;
}

/** OpenSSL reads the numbers of a key without a sign, so a missing leading zero does no harm. */
export function readUnsigned(reader: DerReader): bigint {
  return bytesToNumber(reader.element(Tag.integer).content);
}
