import { afterAll, beforeAll, expect, test } from "vitest";
import { decodeCertificateSet, orderChain } from "../../src/pki/certificate-set.js";
import { commonNameOf } from "../../src/pki/name.js";
import { parseUserPrincipalName, typedName } from "../../src/pki/typed-names.js";
import { BIN, Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const folder = new Folder();
const parts = {};
afterAll(() => folder.remove());
beforeAll(() => {
  folder.tool("init --name Tui --no-password --permit a.test --permit 10.0.0.0/8 --url http://ca.a.test");
  folder.tool("issue a.test");
  folder.tool("issue b.a.test");
  [parts.leaf, parts.issuer] = folder.read("a.test.pem").split(/(?=-----BEGIN)/);
  parts.root = folder.read("pki/root.pem");
  parts.key = folder.read("a.test.key");
  parts.wrongKey = folder.read("b.a.test.key");
  parts.issuerKey = folder.read("pki/private/ca.key");
  parts.stranger = folder.read("b.a.test.pem").split(/(?=-----BEGIN)/)[0];
});

const joined = (names) =>
  names
    .split(" ")
    .map((name) => parts[name])
    .join("");
const textOf = (input) => folder.tool("inspect -", { input }).stdout;
const dataOf = (input) => JSON.parse(folder.tool("inspect - --json", { input }).stdout);

test.each([
  ["leaf issuer key", { chain: { inOrder: true }, keyFits: true }, /Chain +in order.*Root CA.*fits certificate 1/s],
  ["root leaf issuer key", { chain: { inOrder: false, order: [2, 3, 1] }, keyFits: true }, /NOT IN ORDER.* 2, 3, 1/],
  ["leaf root", { chain: { inOrder: false, unrelated: [2] } }, /Not in the file +\/CN=Tui Issuing CA/],
  ["leaf issuer stranger", { chain: { inOrder: false, unrelated: [3] } }, /Not in the chain +certificate 3/],
  ["wrongKey leaf", { type: "certificate", hasPrivateKey: true, keyFits: false }, /DOES NOT FIT/],
  ["leaf issuer issuerKey", { keyFits: false }, /key of its issuer/],
])("a file of %s is judged as a whole", (names, data, text) => {
  expect(dataOf(joined(names))).toMatchObject(data);
  expect(textOf(joined(names))).toMatch(text);
});

test("--key answers with the status", () => {
  folder.tool("inspect a.test.pem --key a.test.key");
  expect(folder.run(BIN, "inspect a.test.pem --key b.a.test.key").status).toBe(1);
});

test("an issuer with the right name and another key is found out", () => {
  const args = ["-subj", "/CN=Tui Issuing CA", "-addext", "subjectKeyIdentifier=none", "-config", "/dev/null"];
  const twin = folder.tool(["req", "-x509", "-key", "b.a.test.key", ...args]).stdout;
  expect(dataOf(parts.leaf + twin).chain).toMatchObject({ inOrder: false, badSignatures: [1] });
});

test("a CA's limits and a certificate's URLs are shown", () => {
  expect(textOf(parts.issuer)).toMatch(/at most 1 CA below it\n +Permitted names +DNS:a\.test.*IP:10\.0\.0\.0\/8/);
  expect(dataOf(parts.leaf)).toMatchObject({ crlUrls: ["http://ca.a.test/crl"], ocspUrls: ["http://ca.a.test/ocsp"] });
});

test("every part of a mixed file is shown, past one that is damaged", () => {
  const crls = folder.read("pki/crl.pem") + folder.tool("ca -config pki/openssl.cnf -name root -gencrl").stdout;
  expect(textOf(crls)).toMatch(/CRL, 1 of 2.*Issuing CA.*CRL, 2 of 2.*Root CA/s);
  const request = folder.tool("req -new -key a.test.key -subj /CN=r -addext basicConstraints=CA:TRUE").stdout;
  const other = "-----BEGIN DH PARAMETERS-----\nMAA=\n-----END DH PARAMETERS-----\n";
  const input = crls + other + parts.root.replace(/\n.{64}/, "") + request + parts.leaf;
  const { status, stdout } = folder.run(BIN, "inspect - --json", { input });
  const { type, objects } = JSON.parse(stdout);
  expect(objects.map((object) => object.type)).toEqual(["crl", "crl", "other", "damaged", "request", "certificate"]);
  expect([status, type, objects[4].isCa]).toEqual([1, "certificate", true]);
});

describeWith(OPENSSL, "what OpenSSL made", () => {
  test.each(["PEM", "DER"])("PKCS#7 in %s is opened, and its chain found", (form) => {
    folder.write("shuffled.pem", joined("root leaf issuer"));
    const { bytes } = folder.openssl(`crl2pkcs7 -in pki/crl.pem -certfile shuffled.pem -outform ${form}`);
    expect(textOf(bytes)).toMatch(/Holds +3 certificates, 1 CRL.*Chain +2, 3, 1, from the leaf up/s);
    const { leaf, issuers } = orderChain(decodeCertificateSet(bytes));
    const names = [leaf, ...issuers].map(({ subject }) => commonNameOf(subject));
    expect(names).toEqual(["a.test", "Tui Issuing CA", "Tui Root CA"]);
  });

  test("a user principal name is shown as it is typed", () => {
    const asked = "-subj /CN=card -addext subjectAltName=otherName:msUPN;UTF8:alice@a.test";
    const { stdout } = folder.openssl(`req -x509 -key a.test.key ${asked}`);
    expect(dataOf(stdout).names).toEqual(["upn:alice@a.test"]);
    const name = parseUserPrincipalName("UPN:alice@a.test");
    expect([typedName(name), decodeCertificateSet(stdout)[0].der.includes(name.value)]).toEqual([
      "upn:alice@a.test",
      true,
    ]);
    expect(() => parseUserPrincipalName("upn:alice")).toThrow(/not a valid user principal name/);
  });
});
