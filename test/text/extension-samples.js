// At least one value of every extension that has a text form, with the corners of each.
import { Tag } from "../../src/der/tags.js";
import * as der from "../../src/der/writer.js";
import { parseSlashName } from "../../src/pki/slash-name.js";
import { hex, ia5, NAME, oid, tagged, utf8 } from "./samples.js";

const { sequence, integer, explicit, NULL, namedBits, octetString } = der;
const bits = (digits, unused = 0) => der.bitString(hex(digits), unused);
const moment = (tag) => tagged(tag, "20240102030405Z");
const uri = tagged(0x86, "http://example.test/a");
const dns = tagged(0x82, "example.test");
const directory = tagged(0xa4, NAME.der);
const other = (type, value) => tagged(0xa0, oid(type), explicit(0, value));
const everyName = [
  ...[uri, dns, directory, tagged(0x81, "zoë@example.test"), tagged(0x88, hex("2a0304")), tagged(0xa3, NULL)],
  ...["c0000207", "20010db8000000000000000000000abc", "0102"].map((address) => tagged(0x87, hex(address))),
  ...["msUPN", "id-on-xmppAddr", "id-on-SmtpUTF8Mailbox", "NAIRealm", "CN", "1.2.3"].map((id) => other(id, utf8("é"))),
  ...[other("id-on-dnsSRV", ia5("_a.b")), other("1.2.3", integer(1)), tagged(0xa5, explicit(1, utf8("party")))],
];
const longName = parseSlashName(`/O=${"o".repeat(60)}`.repeat(3).concat(`/CN=a\\/${"c".repeat(60)}/L=x`));
const fullName = explicit(0, tagged(0xa0, uri, directory));
const relativeName = explicit(0, tagged(0xa1, sequence(oid("CN"), utf8("part"))));
const subtrees = (tag, ...names) => tagged(tag, ...names.map((name) => sequence(name)));
const policy = (...qualifiers) => sequence(oid("1.2.3"), sequence(...qualifiers));
const notice = (...fields) => sequence(oid("id-qt-unotice"), sequence(...fields));
const reference = (...numbers) => sequence(ia5("Org"), sequence(...numbers.map((number) => integer(number))));
const family = (id, ...blocks) => sequence(octetString(hex(id)), blocks.length === 0 ? NULL : sequence(...blocks));
const vector = (...parts) => Buffer.concat([hex(Buffer.concat(parts).length.toString(16).padStart(4, "0")), ...parts]);
const filler = (length) => Buffer.alloc(length, 0xc3);
const timestamp = (time, extensions, scheme) =>
  vector(hex("00"), filler(32), hex(time), vector(filler(extensions)), hex(scheme), vector(filler(48)));
const authority = sequence(oid("CN"), ia5("http://a.test"), utf8("Ärzte"));
const profession = sequence(
  ...[explicit(0, authority), sequence(utf8("Arzt"), utf8("")), sequence(oid("1.2.3"))],
  ...[tagged(Tag.printableString, "1-2"), octetString(hex("01"))],
);

/** By extension, a list of values. */
export const EXTENSION_SAMPLES = {
  basicConstraints: [
    ...[sequence(), sequence(der.boolean(true), integer(0)), sequence(integer(-1)), NULL, hex("")],
    ...[sequence(integer(2n ** 127n - 1n)), sequence(integer(2n ** 127n)), hex("3000 0500")],
  ],
  keyUsage: [namedBits([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]), namedBits([]), bits("ff", 7)],
  nsCertType: [namedBits([0, 1, 2, 3, 4, 5, 6, 7])],
  extendedKeyUsage: [sequence(oid("serverAuth"), oid("1.2.3")), sequence()],
  subjectKeyIdentifier: [octetString(filler(20)), octetString(filler(0))],
  authorityKeyIdentifier: [
    ...[sequence(tagged(0x80, filler(20))), sequence(), sequence(tagged(0xa1)), sequence(integer(0, 0x82))],
    sequence(tagged(0x80, filler(3)), tagged(0xa1, directory, dns), integer(200, 0x82)),
  ],
  subjectAltName: [
    ...[sequence(...everyName), sequence(), sequence(tagged(0x82, "a.test\0.b.test")), sequence(tagged(0x82, ""))],
    ...[sequence(other("msUPN", ia5("a"))), sequence(tagged(0xa4, longName.der)), sequence(tagged(0xa5, NULL))],
    sequence(other("1.2.3", utf8("a\0b"))),
  ],
  issuerAltName: [sequence(uri)],
  certificateIssuer: [sequence(directory)],
  authorityInfoAccess: [sequence(...everyName.map((name) => sequence(oid("OCSP"), name))), sequence()],
  subjectInfoAccess: [sequence(sequence(oid("1.2.3"), uri))],
  nameConstraints: [
    sequence(subtrees(0xa0, ...everyName), subtrees(0xa1, tagged(0x87, hex("0a000000ff000000")))),
    ...[sequence(subtrees(0xa1, tagged(0x87, filler(32)))), sequence()],
  ],
  crlDistributionPoints: [
    sequence(sequence(fullName), sequence(relativeName), sequence(fullName)),
    sequence(sequence(fullName, namedBits([0, 1, 2, 3, 4, 5, 6, 7, 8], 0x81), tagged(0xa2, directory))),
    sequence(sequence(namedBits([], 0x81)), sequence(), sequence(explicit(0, tagged(0xa0)), tagged(0xa2, dns))),
    sequence(),
  ],
  freshestCRL: [sequence(sequence(fullName))],
  issuingDistributionPoint: [
    ...[sequence(), sequence(relativeName, der.boolean(true, 0x82)), sequence(fullName)],
    sequence(fullName, der.boolean(true, 0x81), namedBits([1], 0x83), der.boolean(true, 0x84), der.boolean(true, 0x85)),
  ],
  certificatePolicies: [
    sequence(sequence(oid("anyPolicy")), policy(), policy(sequence(oid("id-qt-cps"), ia5("http://a.test")))),
    sequence(policy(notice(reference(1, 2), utf8("Zoë")), notice(reference(1)), notice(), notice(reference()))),
    sequence(policy(notice(tagged(Tag.bmpString, hex("00410042"))), sequence(oid("1.2.4"), NULL))),
    sequence(policy(notice(tagged(Tag.printableString, "a")))),
  ],
  policyMappings: [sequence(sequence(oid("1.2.3"), oid("1.2.4")), sequence(oid("anyPolicy"), oid("1.2.5")))],
  policyConstraints: [sequence(integer(1, 0x80), integer(2, 0x81)), sequence()],
  inhibitAnyPolicy: [integer(5)],
  crlNumber: [integer(2n ** 159n), integer(-(2n ** 159n))],
  deltaCRL: [integer(7)],
  CRLReason: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11].map((code) => integer(code, Tag.enumerated)),
  invalidityDate: [moment(Tag.generalizedTime)],
  holdInstructionCode: [oid("holdInstructionReject")],
  privateKeyUsagePeriod: [sequence(moment(0x80), moment(0x81)), sequence(moment(0x81))],
  proxyCertInfo: [
    sequence(sequence(oid("id-ppl-inheritAll"))),
    sequence(integer(10), sequence(oid("id-ppl-anyLanguage"), tagged(Tag.octetString, "policy"))),
  ],
  tlsfeature: [sequence(integer(5), integer(17), integer(99))],
  nsComment: [ia5("Grüße\tall"), ia5(""), utf8("wrong type"), ia5("a\0b")],
  ...Object.fromEntries(
    ["nsBaseUrl", "nsRevocationUrl", "nsCaRevocationUrl", "nsRenewalUrl", "nsCaPolicyUrl", "nsSslServerName"].map(
      (name) => [name, [ia5("a.test")]],
    ),
  ),
  SXNetID: [sequence(integer(0), sequence(sequence(integer(1), tagged(Tag.octetString, "pat"))))],
  subjectSignTool: [utf8("Средство")],
  issuerSignTool: [sequence(utf8("а"), utf8("б"), utf8("в"), utf8("г"))],
  noCheck: [NULL],
  Nonce: [octetString(filler(40))],
  CrlID: [sequence(explicit(0, ia5("a")), explicit(1, integer(300)), explicit(2, moment(Tag.generalizedTime)))],
  acceptableResponses: [sequence(oid("basicOCSPResponse"))],
  archiveCutoff: [moment(Tag.generalizedTime)],
  serviceLocator: [sequence(NAME.der, sequence(sequence(oid("OCSP"), uri)))],
  ct_precert_poison: [NULL],
  ct_precert_scts: [
    octetString(vector(timestamp("0000018cc820d888", 0, "0403"), timestamp("0000018cc820d80b", 20, "0401"))),
    octetString(vector(timestamp("0000000000000000", 0, "0403"), vector(hex("01"), filler(20)))),
    octetString(vector(timestamp("0000000000000000", 0, "0807"))),
    ...[octetString(vector(vector(hex("00")))), octetString(vector())],
  ],
  ct_cert_scts: [octetString(vector(timestamp("0000018cc820d888", 0, "0403")))],
  x509ExtAdmission: [
    sequence(directory, sequence(sequence(explicit(0, dns), explicit(1, authority), sequence(profession)))),
    sequence(sequence(sequence(sequence(sequence(sequence()))))),
  ],
  "sbgp-ipAddrBlock": [
    sequence(
      family("0001", bits("0a"), bits("c0a8", 3), sequence(bits("0a01"), bits("0a20", 4))),
      family("000201", bits("20010db8"), bits(""), bits("ab".repeat(16)), sequence(bits("2001"), bits("2002"))),
      ...[family("000180"), family("000309", bits("0102", 1))],
    ),
  ],
  "sbgp-autonomousSysNum": [
    sequence(explicit(0, sequence(integer(1), sequence(integer(5), integer(9)))), explicit(1, NULL)),
  ],
  "1.2.3.4": [
    sequence(oid("1.3.6.1.4.1.41482.13"), utf8("text"), integer(-300), der.boolean(true), NULL, bits("0102")),
    sequence(explicit(3, octetString(filler(20))), tagged(Tag.octetString, "text"), tagged(0x41, "a"), hex("df2100")),
    sequence(tagged(Tag.bmpString, hex("0041")), integer(3, Tag.enumerated), hex("0200 060180 01020101")),
    ...[hex("3005 0101ff"), hex("3005 0500 0405ff"), Buffer.from("plain text"), hex("")],
  ],
};
