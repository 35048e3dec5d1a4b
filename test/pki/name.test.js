import fc from "fast-check";
import { expect, test } from "vitest";
import { readDer } from "../../src/der/reader.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { nameAttribute, nameHash, nameOf, readName, sameName } from "../../src/pki/name.js";
import { decodeRequest } from "../../src/pki/request.js";
import { formatSlashName, parseSlashName } from "../../src/pki/slash-name.js";
import { decodeString, StringType } from "../../src/pki/strings.js";
import { scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { check } from "../support/seeded.js";

const types = fc.constantFrom("CN", "O", "OU", "L", "title", "street", "description", "2.5.4.41");
const awkward = fc.constantFrom(..."/+\\=,# \t\n\x1b\"'_@éÿ東😀aZ9");
const texts = fc.string({ unit: fc.oneof(awkward, fc.constantFrom(..."abc")), minLength: 1, maxLength: 12 });
const rdns = fc.array(fc.array(fc.tuple(types, texts), { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 4 });
const masks = fc.constantFrom(0xffff, StringType.utf8, 0x2802, 0x2006, StringType.bmp | StringType.utf8);

const asArgument = (name) =>
  name.map((rdn) => `/${rdn.map(([type, text]) => `${type}=${text.replace(/[/+\\]/g, "\\$&")}`).join("+")}`).join("");

test("text survives -subj, every string type, and DER", () => {
  const property = fc.property(rdns, masks, (name, stringMask) => {
    const read = readDer(parseSlashName(asArgument(name), { stringMask }).der, readName);
    expect(read.rdns.map((rdn) => rdn.map(({ value }) => decodeString(value)).sort())).toEqual(
      name.map((rdn) => rdn.map(([, text]) => text).sort()),
    );
    expect(nameOf(read.rdns).der).toEqual(read.der);
  });
  check(property, 500);
});

test("the index form is printable ASCII, whatever the name holds", () => {
  check(fc.property(rdns, (name) => /^[ -~]+$/.test(formatSlashName(parseSlashName(asArgument(name))))));
});

describeWith(OPENSSL, "names beside OpenSSL's", () => {
  test("random names have the same DER, hash and index form", () => {
    const folder = scratch();
    folder.openssl("genpkey -algorithm ed25519 -out key.pem");
    const property = fc.property(rdns, masks, (name, stringMask) => {
      folder.write("c.cnf", `[req]\ndistinguished_name = dn\nstring_mask = MASK:${stringMask}\n[dn]\n`);
      const options = ["-utf8", "-config", "c.cnf", "-key", "key.pem", "-subj", asArgument(name)];
      const ours = parseSlashName(asArgument(name), { stringMask });
      expect(ours.der).toEqual(decodeRequest(folder.openssl(["req", "-new", ...options]).bytes).subject.der);
      const input = folder.openssl(["req", "-x509", ...options]).bytes;
      const { subject } = decodeCertificate(input);
      expect(folder.openssl("x509 -noout -hash -subject_hash_old -subject -nameopt compat", { input }).stdout).toBe(
        `${nameHash(subject)}\n${nameHash(subject, "old")}\nsubject=${formatSlashName(subject)}\n`,
      );
    });
    check(property, 40);
  });
});

test("names are equal whatever their string types, ASCII case and spacing", () => {
  const name = (text, stringMask) => nameOf([[nameAttribute("O", text, { stringMask })]]);
  expect(sameName(name("Example  Ltd", StringType.printable), name(" example ltd ", StringType.bmp))).toBe(true);
  expect(sameName(name("Example Ltd"), name("ExampleLtd"))).toBe(false);
});

test.each([
  ["CN=a", /does not start with/],
  ["/CN", /has no "="/],
  ["/CN=a\\", /lone backslash/],
  ["/CM=a", /"CM" is not a known attribute/],
  ["/C=GBR", /exactly 2 characters/],
  ["/C=G_", /PrintableString cannot hold/],
  [`/CN=${"x".repeat(65)}`, /at most 64/],
  ["/emailAddress=é@example.test", /IA5String cannot hold/],
])("%s is refused", (subject, message) => {
  expect(() => parseSlashName(subject)).toThrow(message);
});

test("the spellings that get past Git Bash are understood", () => {
  expect(formatSlashName(parseSlashName("//O=Example\\CN=a"))).toBe("/O=Example/CN=a");
});
