import { generateKeyPairSync } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { encodePem } from "../../src/der/pem.js";
import { Tag } from "../../src/der/tags.js";
import * as der from "../../src/der/writer.js";
import { publicKeyOf } from "../../src/keys/public-key.js";
import { decodeCertificate, parseCertificate } from "../../src/pki/certificate.js";
import { parseCrl } from "../../src/pki/crl.js";
import { encodeExtensions } from "../../src/pki/extension.js";
import { parseRequest } from "../../src/pki/request.js";
import { parseSlashName } from "../../src/pki/slash-name.js";
import { bytesOf, harmless } from "../../src/text/byte-text.js";
import { certificateText } from "../../src/text/certificate.js";
import { crlText } from "../../src/text/crl.js";
import { parseNameOptions } from "../../src/text/name.js";
import { parseTextOptions } from "../../src/text/options.js";
import { requestText } from "../../src/text/request.js";
import { check } from "../support/seeded.js";
import { EXTENSION_SAMPLES } from "./extension-samples.js";
import * as samples from "./samples.js";

const { certificateWith, crlWith, extension, hex, ia5, oid, ourCertificateText, requestWith, tagged, utf8 } = samples;

describe("values cannot drive a terminal or forge output", () => {
  test.each([
    ["ESC", Buffer.from("a\x1B[2J"), "a\\x1B[2J"],
    ["line ends", Buffer.from("a\r\nb"), "a\\x0D\\x0Ab"],
    ["C1 in UTF-8", Buffer.from("a\u009B"), "a\\x9B"],
    ["C1 as a lone byte", hex("619b"), "a\\x9B"],
    ["a change of direction", Buffer.from("a\u202Eb"), "a\\u202Eb"],
    ["UTF-8 with bytes in the C1 range", Buffer.from("Л€😀\t"), "Л€😀\t"],
  ])("%s", (_, value, shown) => expect(bytesOf(harmless(value)).toString()).toBe(shown));

  const forged = "x\x1B\n            X509v3 Forged";
  const within = (name, value) => ({ extensions: [extension(name, value)] });
  const cps = der.sequence(oid("id-qt-cps"), ia5(forged));
  test.each([
    ["a name", { subject: parseSlashName(`/CN=${forged}`) }],
    ["a comment", within("nsComment", ia5(forged))],
    ["an alternative name", within("subjectAltName", der.sequence(tagged(0x82, forged)))],
    ["a constraint", within("nameConstraints", der.sequence(tagged(0xa0, der.sequence(tagged(0x82, forged)))))],
    ["a policy", within("certificatePolicies", der.sequence(der.sequence(oid("1.2.3"), der.sequence(cps))))],
    ["an unknown extension", within("1.2.3", utf8(forged))],
  ])("in %s", (_, changes) => {
    for (const certopt of [[], ["ext_parse"]]) {
      const text = ourCertificateText(certificateWith(changes), { nameopt: ["utf8"], certopt });
      expect(text).toContain("\\x0A            X509v3 Forged");
      expect(text).not.toContain("\x1B");
    }
  });

  test("in a request's attribute", () => {
    const text = requestText(parseRequest(requestWith([["unstructuredName", ia5(forged)]]))).toString();
    expect(text).toContain(":x\\x1B\\x0A ");
  });

  test.each(["nsComment", "1.2.3"])("a PEM block in %s does not pass for the certificate after the text", (name) => {
    const planted = encodePem("CERTIFICATE", certificateWith({ serial: 666n })).replaceAll("\n", "");
    const bytes = certificateWith(within(name, ia5(name === "nsComment" ? planted : `\n${planted}`)));
    expect(decodeCertificate(ourCertificateText(bytes) + encodePem("CERTIFICATE", bytes)).serial).toBe(4096n);
  });
});

describe("damaged objects are shown or refused, and nothing else", () => {
  const extensions = Object.entries(EXTENSION_SAMPLES).flatMap(([name, all]) => all.map((one) => extension(name, one)));
  const keys = [
    ["rsa-pss", { modulusLength: 512, hashAlgorithm: "sha256" }],
    ["ec", { namedCurve: "P-256" }],
    ["ec", { namedCurve: "sect163k1", paramEncoding: "explicit" }],
    ["dsa", { modulusLength: 1024 }],
    ["dh", { group: "modp5" }],
  ].map(([type, options]) => publicKeyOf(generateKeyPairSync(type, options).publicKey));
  const certificate = (bytes, style) => certificateText(parseCertificate(bytes), style);
  const entry = { serial: 1n, revokedAt: samples.TIME, extensions: extensions.slice(0, 3) };
  const request = requestWith([
    ["challengePassword", utf8("a")],
    ["extReq", encodeExtensions(extensions.slice(0, 3))],
  ]);

  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x1b, 0x80, Tag.bmpString, Tag.universalString));
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), byte), { minLength: 1, maxLength: 3 });
  const style = fc.record({
    names: fc.constantFrom("oneline", "compat", "utf8", "multiline").map((word) => parseNameOptions([word])),
    text: fc.constantFrom("ext_default", "ext_parse", "ext_dump").map((word) => parseTextOptions([word])),
  });
  function damaged(original, changes) {
    const bytes = Buffer.from(original);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    return bytes;
  }
  const inExtension = fc
    .tuple(fc.constantFrom(...extensions), edits)
    .map(([one, changes]) => certificateWith({ extensions: [{ ...one, value: damaged(one.value, changes) }] }));
  const anywhere = (...objects) => fc.tuple(fc.constantFrom(...objects), edits).map((pair) => damaged(...pair));

  test.each([
    ["extensions", inExtension, certificate],
    ["certificates", anywhere(...keys.map((publicKey) => certificateWith({ publicKey }))), certificate],
    ["requests", anywhere(request), (bytes, how) => requestText(parseRequest(bytes), how)],
    ["CRLs", anywhere(crlWith({}, [entry, entry])), (bytes, how) => crlText(parseCrl(bytes), how)],
  ])("%s", (_, input, show) => {
    let shown = 0;
    const property = fc.property(input, style, (bytes, how) => {
      try {
        expect(show(bytes, how).includes(0x1b)).toBe(false);
        shown++;
      } catch (error) {
        if (!(error instanceof CertwrightError)) throw error;
      }
    });
    check(property, 1500);
    expect(shown).toBeGreaterThan(100);
  });
});
