import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { addKeyIdentifiers } from "../../src/config/extensions/key-identifiers.js";
import { compileProfile } from "../../src/config/extensions/profile.js";
import { parseConfig } from "../../src/config/load.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { encodeGeneralNames } from "../../src/pki/general-name.js";
import { decodeRequest } from "../../src/pki/request.js";
import { Folder } from "../support/folder.js";
import { mutations } from "../support/mutations.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { check } from "../support/seeded.js";

/** In each, ` | ` stands for a line end. */
const ACCEPTED = `
basicConstraints = critical,CA:y,pathlen:0x10
basicConstraints = @s | [s] | CA = no | pathlen = 3
keyUsage = Digital Signature, decipherOnly
keyUsage = @s | [s] | keyAgreement = anything
extendedKeyUsage = critical, TLS Web Server Authentication, 1.2.3, msCodeInd
extendedKeyUsage = @s | [s] | 1 = serverAuth | 2 = clientAuth
subjectKeyIdentifier = 0102:ab
subjectKeyIdentifier = none | keyUsage = cRLSign
authorityKeyIdentifier = keyid
authorityKeyIdentifier = issuer
authorityKeyIdentifier = keyid, issuer
authorityKeyIdentifier = keyid:always, issuer:always | subjectKeyIdentifier = hash
subjectKeyIdentifier = 0a0b0c | authorityKeyIdentifier = keyid:always
authorityKeyIdentifier = none
subjectAltName = email:copy, DNS.1:a.test, IP:::ffff:1.2.3.4, IP:010.0.0.1, URI:a:b:c, RID:commonName
subjectAltName = email:move, email:copy
subjectAltName = otherName:msUPN;IA5:a, dirName:s | [s] | 1.OU = a | 2.OU = b | +UID = c | C = NZ
subjectAltName = @s | [s] | DNS = | DNS.x.y = é.test | otherName = 1.2.3;SEQUENCE:t | [t] | a = INT:1
issuerAltName = issuer:copy, email:copy
authorityInfoAccess = OCSP;URI:http://a/, 1.2.3;DNS:b
subjectInfoAccess = @s | [s] | caRepository;URI.0 = http://a/ | caRepository;URI.1 = http://b/
crlDistributionPoints = @s | [s] | URI.0 = http://a/ | URI.1 = ldap://b/c,d
crlDistributionPoints = s, DNS:x | [s] | CRLissuer = @t | relativename = u | reasons = AACompromise, unused | [t] | DNS = a | [u] | CN = a | +O = b
freshestCRL = s | [s] | fullname = URI:a, URI:b | stray = 1
issuingDistributionPoint = critical, @s | [s] | indirectCRL = TRUE | onlyuser = FALSE | onlyAA = y | onlysomereasons = superseded | fullname = URI:a
nameConstraints = excluded;IP:::/ffff::, permitted;dirName:s, permitted;URI:.a | [s] | O = x
nameConstraints = @s | [s] | permitted;DNS.0 = a | excluded.DNS.1 = b | permitted;IP.0 = 10.0.0.0/255.0.0.0
certificatePolicies = anyPolicy, @s, ia5org, @s | [s] | userNotice = @n | policyIdentifier = 1.2 | CPS = x | [n] | organization = o | noticeNumbers = 1
certificatePolicies = @s | [s] | policyIdentifier = 1.2 | userNotice.1 = @a | userNotice.2 = @b | userNotice.3 = @c | [a] | explicitText = BMP:ab | [b] | explicitText = Note: é | [c] | explicitText = VISIBLE:x
policyConstraints = inhibitPolicyMapping:0, requireExplicitPolicy:200
policyMappings = @s | [s] | 1.2.3 = anyPolicy
inhibitAnyPolicy = 0
tlsfeature = STATUS_REQUEST_V2, 5, 300
noCheck = yes | ct_precert_poison = critical, NULL
proxyCertInfo = critical, language:id-ppl-anyLanguage, pathlen:1, policy:text:a, policy:hex:00:01
proxyCertInfo = @s | [s] | language = id-ppl-inheritAll
sbgp-autonomousSysNum = AS:7, AS:1-3, AS:4, RDI:inherit
sbgp-ipAddrBlock = IPv6:inherit, IPv4:10.0.1.0/24, IPv4:10.0.0.0/24, IPv4:192.0.2.1-192.0.2.9, IPv4:1.2.3.4, IPv4-SAFI:1:0.0.0.0/0
sbgp-ipAddrBlock = IPv6:2001:db8::/33, IPv4:0.0.0.0-9.0.0.255
subjectSignTool = tool | issuerSignTool = signTool:a, cATool:b, signToolCert:c, cAToolCert:d
SXNetID = 1:user
nsCertType = SSL Server, objCA | nsComment = "critical, but é" | nsBaseUrl = 
nsComment = first | keyUsage = cRLSign | 2.16.840.1.113730.1.13 = DER:160161
1.2.3 = DER: 00ff | 1.2.4 = critical,DER:05:00
1.2.3 = ASN1:UTF8:a, b | 1.2.4 = ASN1:IA5STRING: | 1.2.5 = ASN1:SEQUENCE | 1.2.6 = ASN1:ENUM:-0x81 | 1.2.7 = ASN1:BOOL:n
1.2.3 = ASN1:FORMAT:UTF8,BMP:é東 | 1.2.4 = ASN1:FORM:UTF8, UNIV:😀 | 1.2.5 = ASN1:T61:a | 1.2.6 = ASN1:NUMERIC:1 2 | 1.2.7 = ASN1:PRINTABLE:a
1.2.3 = ASN1:VISIBLESTRING:a | 1.2.4 = ASN1:GeneralString:a
1.2.3 = ASN1:EXP:1A,IMP:200P,OCTWRAP,BITWRAP,SETWRAP,IMPLICIT:3U,SEQWRAP,UTC:2401010000Z
1.2.3 = ASN1:EXPLICIT:31,SET:s | [s] | a = BITSTRING:ab | b = FORMAT:HEX,BITSTR:8000 | c = OCT:x | d = IMP:0,SEQ:t | [t] | x = NULL
`;

const REFUSED = `
basicConstraints = CA
basicConstraints = CA:TRUE,
basicConstraints = pathlen:x
keyUsage = 
keyUsage = critical
extendedKeyUsage = surfing
subjectKeyIdentifier = 123
authorityKeyIdentifier = sometimes
subjectAltName = DNS:
subjectAltName = IP:1.2.3
subjectAltName = IP:1::2::3
subjectAltName = @s | [s]
subjectAltName = otherName:1.2.3
subjectAltName = dirName:s | [s] | C = NZL
authorityInfoAccess = URI:http://a/
crlDistributionPoints = http
nameConstraints = DNS:a
nameConstraints = permitted;IP:10.0.0.0/8
certificatePolicies = @s | [s] | CPS = x
tlsfeature = 70000
proxyCertInfo = language:id-ppl-inheritAll, policy:text:a
sbgp-autonomousSysNum = AS:1-5, AS:3
1.2.3 = text
1.2.3 = DER:
1.2.3 = ASN1:INT:1.5
1.2.3 = ASN1:PRINTABLE:a_b
1.2.3 = ASN1:GENTIME:2024
1.2.3 = ASN1:SEQUENCE:s | [s] | again = SEQUENCE:s
`;

const cases = (table) => table.trim().split("\n");
const textOf = (line) => `${line.replaceAll(" | ", "\n")}\n`;
const compile = (text, options) => compileProfile(parseConfig(text, "x.cnf"), "default", options);
const shown = (extensions) =>
  extensions.map(({ oid, critical, value }) => `${oid} ${critical} ${value.toString("hex")}`);

describeWith(OPENSSL, "extensions beside OpenSSL's", () => {
  const folder = new Folder();
  const SIGNERS = {
    "a CA": "-CA ca.pem -CAkey ca.key",
    "a CA without key identifier": "-CA bare.pem -CAkey ca.key",
    itself: "-key r.key",
    "another key": "-key ca.key -force_pubkey r.pub",
  };
  const sign = (signer) => folder.run("openssl", `x509 -req -in r.csr ${SIGNERS[signer]} -set_serial 9 -extfile x.cnf`);
  afterAll(() => folder.remove());
  beforeAll(() => {
    folder.openssl(
      "req -x509 -newkey ed25519 -noenc -keyout ca.key -subj /CN=ca -addext subjectAltName=DNS:ca.test -out ca.pem",
    );
    folder.openssl("req -x509 -key ca.key -subj /CN=bare -config /dev/null -out bare.pem");
    folder.openssl("req -newkey ed25519 -noenc -keyout r.key -subj /emailAddress=a@b.test/CN=r -out r.csr");
    folder.openssl("pkey -in r.key -pubout -out r.pub");
  });

  function ours(text, signer) {
    const { subject, publicKey } = decodeRequest(folder.bytes("r.csr"));
    const ca = decodeCertificate(folder.bytes(signer === "a CA without key identifier" ? "bare.pem" : "ca.pem"));
    const issuer = signer.startsWith("a CA") ? ca : undefined;
    const signerKey = signer === "itself" ? publicKey : ca.publicKey;
    const target = {
      kind: "certificate",
      subject,
      publicKey,
      serial: 9n,
      issuerName: issuer?.subject ?? subject,
      issuer,
      signerKey,
      existing: [],
    };
    const applied = compile(text).apply(target);
    return [(applied.subject ?? subject).der, shown(addKeyIdentifiers({ ...target, existing: applied.extensions }))];
  }

  const withSigners = cases(ACCEPTED).flatMap((line) =>
    Object.keys(SIGNERS)
      .slice(0, /KeyIdentifier|issuer:copy/.test(line) ? 4 : 1)
      .map((signer) => [line, signer]),
  );
  test.each(withSigners)("%s, signed by %s", (line, signer) => {
    folder.write("x.cnf", textOf(line));
    const { status, bytes, stderr } = sign(signer);
    if (signer !== "a CA" && status !== 0) return expect(() => ours(textOf(line), signer)).toThrow(CertwrightError);
    expect(status, stderr).toBe(0);
    const { subject, extensions } = decodeCertificate(bytes);
    expect(ours(textOf(line), signer)).toEqual([subject.der, shown(extensions)]);
  });

  test.each(cases(REFUSED))("both refuse %s", (line) => {
    folder.write("x.cnf", textOf(line));
    expect(sign("a CA").status).toBe(1);
    expect(() => compile(textOf(line))).toThrow(
      expect.objectContaining({ at: expect.stringMatching(/^x\.cnf:\d, \[ \w+ \]$/) }),
    );
  });
});

describe("unlike in OpenSSL", () => {
  const valueOfOnly = (line) => compile(textOf(line)).apply({ kind: "request", existing: [] }).extensions[0].value;

  test.each([
    "1.2.3 = ASN1:UTF8:é",
    "subjectAltName = otherName:1.2;UTF8:é",
    "subjectAltName = dirName:s | [s] | CN = é",
  ])("UTF-8 is encoded once in %s", (line) => expect(valueOfOnly(line).subarray(-4).toString("hex")).toBe("0c02c3a9"));

  test("a name that a repeated key drops is warned of", () => {
    const warnings = [];
    const profile = compile("subjectAltName = @s\n[s]\nDNS = a\nDNS = b\n", {
      warn: (message) => warnings.push(message),
    });
    expect(profile.apply({ kind: "request", existing: [] }).extensions[0].value).toEqual(
      encodeGeneralNames([{ kind: "dns", bytes: Buffer.from("b") }]),
    );
    expect(warnings).toEqual([expect.stringMatching(/DNS is set twice, so "a" is dropped/)]);
  });

  test("sections that multiply each other are refused at the limit", () => {
    const sections = Array.from(
      { length: 40 },
      (_, level) => `[s${level}]\na = SEQ:s${level + 1}\nb = SEQ:s${level + 1}\n`,
    );
    expect(() => compile(`1.2.3 = ASN1:SEQ:s0\n${sections.join("")}[s40]\n`)).toThrow(/past the limit/);
  });
});

test("a damaged section compiles, or gives our own error", () => {
  const property = fc.property(fc.oneof(...cases(ACCEPTED).map((line) => mutations(textOf(line)))), (bytes) => {
    try {
      return typeof compile(bytes.toString("latin1")).apply === "function";
    } catch (error) {
      if (!(error instanceof CertwrightError)) throw error;
    }
  });
  check(property, 5000);
});
