import { generateKeyPairSync, getCurves } from "node:crypto";
import { describe, expect, test } from "vitest";
import { Tag } from "../../src/der/tags.js";
import * as der from "../../src/der/writer.js";
import { parsePublicKey, publicKeyOf } from "../../src/keys/public-key.js";
import { parseCertificate } from "../../src/pki/certificate.js";
import { parseCrl } from "../../src/pki/crl.js";
import { encodeExtensions } from "../../src/pki/extension.js";
import { parseRequest } from "../../src/pki/request.js";
import { certificateText } from "../../src/text/certificate.js";
import { crlText } from "../../src/text/crl.js";
import { parseNameOptions } from "../../src/text/name.js";
import { parseTextOptions } from "../../src/text/options.js";
import { requestText } from "../../src/text/request.js";
import { formatTime } from "../../src/text/time.js";
import { scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { EXTENSION_SAMPLES } from "./extension-samples.js";
import * as samples from "./samples.js";

const { algorithm, certificateWith, crlWith, extension, hex, ia5, ourCertificateText, requestWith, theirs } = samples;
const { tagged, TIME, utf8 } = samples;
const names = parseNameOptions([]);

function expectSame(changes, ...certopt) {
  const bytes = certificateWith(changes);
  const expected = theirs("x509", bytes, "-text", ...certopt.flatMap((words) => ["-certopt", words]));
  // OpenSSL puts its error queue on standard output after a key that it cannot load.
  expect(ourCertificateText(bytes, { certopt })).toBe(expected.replace(/^\w+:error:.*\n/gm, ""));
}

const keyOf = (type, options) => publicKeyOf(generateKeyPairSync(type, options).publicKey);
const rawKey = (identifier, bytes) => parsePublicKey(der.sequence(identifier.der, der.bitString(bytes)));

describeWith(OPENSSL, "extensions are shown as openssl shows them", () => {
  const extensionsOf = (name) => EXTENSION_SAMPLES[name].map((value, index) => extension(name, value, index === 1));

  test.each(Object.keys(EXTENSION_SAMPLES))("%s", (name) => expectSame({ extensions: extensionsOf(name) }));

  test.each(["ext_error", "ext_dump", "ext_parse", "ext_dump,ext_default"])("unknown and malformed, with %s", (words) =>
    expectSame({ extensions: ["1.2.3.4", "basicConstraints", "keyUsage"].flatMap(extensionsOf) }, words),
  );

  test("in a request, one level deeper", () => {
    const bytes = requestWith([["extReq", encodeExtensions(Object.keys(EXTENSION_SAMPLES).flatMap(extensionsOf))]]);
    expect(requestText(parseRequest(bytes), { names }).toString("latin1")).toBe(theirs("req", bytes, "-text"));
  });
});

describeWith(OPENSSL, "certificates are shown as openssl shows them", () => {
  test.each([0n, 1n, -1n, -2n, 255n, 2n ** 63n - 1n, 2n ** 63n, -(2n ** 63n), -(2n ** 70n), 2n ** 159n])(
    "serial %s",
    (serial) => expectSame({ serial }),
  );

  test.each([1, 2, 8])("version %i", (version) => expectSame({ version }));

  test("unique identifiers", () => {
    const id = (length) => ({ bytes: Buffer.alloc(length, 7), unusedBits: 0 });
    expectSame({ issuerUniqueId: id(20), subjectUniqueId: id(0) });
  });

  const words = "header version serial signame validity subject issuer pubkey extensions sigdump aux attributes";
  test.each([...words.split(" ").map((word) => `no_${word}`), "no_serial,ca_default", "CA_default, -no_issuer"])(
    "-certopt %s",
    (list) => expectSame({ extensions: [extension("nsComment", ia5("a"))] }, list),
  );

  test.each(["compat", "multiline", "RFC2253"])("-nameopt %s", (word) => {
    const bytes = certificateWith();
    expect(ourCertificateText(bytes, { nameopt: [word] })).toBe(theirs("x509", bytes, "-text", "-nameopt", word));
  });

  test.each(["500101000000Z", "99991231235959Z", "20240229010203.25Z", "09990101000000Z"])("the time %s", (text) => {
    const time = { generalized: text.length > 13, text };
    for (const style of ["rfc_822", "iso_8601"]) {
      const expected = theirs("x509", certificateWith({ notAfter: time }), "-enddate", "-dateopt", style);
      expect(`notAfter=${formatTime(time, style)}\n`).toBe(expected);
    }
  });

  const sha384 = algorithm("SHA384", der.NULL).der;
  const pss = (...fields) =>
    algorithm("RSASSA-PSS", der.sequence(...fields.map((field, at) => der.explicit(at, field))));
  test.each([
    ["PSS defaults", pss()],
    ["PSS in full", pss(sha384, algorithm("MGF1", sha384).der, der.integer(300), der.integer(1))],
    ["PSS with an unknown mask", pss(sha384, algorithm("1.2.3").der)],
    ["PSS without parameters", algorithm("RSASSA-PSS")],
    ["DSA", algorithm("dsa_with_SHA256"), der.sequence(der.integer(2n ** 159n), der.integer(5))],
    ["DSA with SHA-1", algorithm("dsaWithSHA1"), der.sequence(der.integer(2n ** 158n), der.integer(0))],
    ["DSA with SHA-512", algorithm("id-dsa-with-sha512"), der.sequence(der.integer(1), der.integer(2))],
    ["DSA with bytes after it", algorithm("dsaWithSHA1"), hex("3006 020101 020102 0000")],
    ["malformed DSA", algorithm("dsaWithSHA1")],
    ["unknown and empty", algorithm("1.2.3"), hex("")],
  ])("signature: %s", (_, innerAlgorithm, signature) => expectSame({ innerAlgorithm, signature }));
});

describeWith(OPENSSL, "public keys are shown as openssl shows them", () => {
  test.each([
    ["rsa", { modulusLength: 1023, publicExponent: 3 }],
    ["rsa-pss", { modulusLength: 1024 }],
    ["rsa-pss", { modulusLength: 1024, hashAlgorithm: "sha1", saltLength: 20 }],
    ["rsa-pss", { modulusLength: 1024, hashAlgorithm: "sha256", mgf1HashAlgorithm: "sha512-224", saltLength: 8 }],
    ["dsa", { modulusLength: 1024 }],
    ["ec", { namedCurve: "secp256k1", paramEncoding: "explicit" }],
    ["ec", { namedCurve: "P-384", paramEncoding: "explicit" }],
    ["dh", { group: "modp14" }],
    ["dh", { group: "modp2" }],
    ["ed448"],
    ["x25519"],
    ["x448"],
  ])("%s %j", (type, options) => expectSame({ publicKey: keyOf(type, options) }));

  test("every named curve", () => {
    for (const namedCurve of getCurves().filter((name) => !name.startsWith("Oakley"))) {
      expectSame({ publicKey: keyOf("ec", { namedCurve }) });
    }
  });

  test.each([
    "DH -pkeyopt group:ffdhe2048",
    "DH -pkeyopt group:ffdhe3072",
    "DH -pkeyopt group:ffdhe4096",
    "DH -pkeyopt group:ffdhe6144",
    "DH -pkeyopt group:ffdhe8192",
    "DHX -pkeyopt group:modp_2048",
    "EC -pkeyopt group:P-256",
    "EC -pkeyopt group:sect163k1 -pkeyopt ec_param_enc:explicit",
    "EC -pkeyopt group:sect233r1 -pkeyopt ec_param_enc:explicit",
  ])("%s", (how) => {
    const folder = scratch();
    const input = folder.openssl(`genpkey -algorithm ${how}`).bytes;
    const form = how.endsWith("P-256") ? "-ec_conv_form compressed" : "";
    expectSame({ publicKey: parsePublicKey(folder.openssl(`pkey -pubout -outform DER ${form}`, { input }).bytes) });
  });

  test.each([
    ["an unknown type", algorithm("1.2.3")],
    ["malformed RSA", algorithm("rsaEncryption", der.NULL)],
    ["a point that is not on its curve", algorithm("id-ecPublicKey", samples.oid("prime256v1"))],
    ["a short Ed25519 key", algorithm("ED25519")],
  ])("%s", (_, identifier) => expectSame({ publicKey: rawKey(identifier, Buffer.alloc(65, 4)) }));
});

describeWith(OPENSSL, "requests and CRLs are shown as openssl shows them", () => {
  const comment = encodeExtensions([extension("nsComment", ia5("a"))]);
  test.each([
    ["no attributes", []],
    ["no field for attributes", undefined],
    ["an unknown version", [], 2],
    [
      "strings",
      [
        ["challengePassword", utf8("Zoë")],
        ["unstructuredName", ia5("a"), ia5("b"), ia5("c")],
      ],
    ],
    ["a long type with several values", [["1.2.3.4.5.6.7.8.9.10.11.12.13.14", ia5("a"), ia5("b"), der.NULL]]],
    ["a BMPString", [["friendlyName", tagged(Tag.bmpString, hex("0041"))]]],
    ["Microsoft's extension request", [["msExtReq", comment]]],
    ["malformed extensions", [["extReq", der.sequence(der.NULL)]]],
  ])("a request with %s", (_, attributes, version) => {
    const bytes = requestWith(attributes, version);
    expect(requestText(parseRequest(bytes), { names }).toString("latin1")).toBe(theirs("req", bytes, "-text"));
  });

  const reason = extension("CRLReason", der.integer(1, Tag.enumerated));
  const entry = (serial, ...extensions) => ({ serial, revokedAt: TIME, extensions });
  test.each([
    ["nothing", { version: 1 }, []],
    ["an unknown version", { version: 3, nextUpdate: TIME, extensions: [extension("crlNumber", der.integer(1))] }, []],
    ["odd serials", {}, [entry(0n), entry(-5n, reason), entry(2n ** 300n)]],
    ["many entries", {}, Array.from({ length: 1500 }, (_, serial) => entry(BigInt(serial), reason))],
  ])("a CRL with %s", (_, changes, entries) => {
    const bytes = crlWith(changes, entries);
    expect(crlText(parseCrl(bytes), { names }).toString("latin1")).toBe(theirs("crl", bytes, "-text"));
  });
});

describe("text options", () => {
  test("unsigned fields have no signature parts, and names default to the form that ca prints", () => {
    const { signature: _, ...fields } = parseCertificate(certificateWith());
    expect(certificateText(fields, { text: parseTextOptions(["ca_default,no_validity"]) }).toString()).toBe(
      "        Serial Number: 4096 (0x1000)\n" +
        "        Subject: C=GB, OU=a+O=Caf\\xC3\\xA9, Ltd, CN=host/emailAddress=pat@example.test\n",
    );
  });

  test("an unknown word is named", () => {
    expect(() => parseTextOptions(["no_header,no_pubky"])).toThrow('"no_pubky" is not a known text option');
    expect(() => parseNameOptions(["oneline,"])).toThrow('"" is not a known name option');
  });
});
