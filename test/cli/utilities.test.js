import { createHash, randomBytes } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { BIN, Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const folder = new Folder();
afterAll(() => folder.remove());

const DESCRIPTION = `asn1 = SEQUENCE:all
[ all ]
flag = BOOLEAN:TRUE
number = INTEGER:-129
kind = ENUMERATED:3
name = OID:1.2.3.4
wide = BMP:wide
text = OCTETSTRING:plain
bytes = FORMAT:HEX,OCTETSTRING:00ff10
bits = BITWRAP,UTF8:inner
high = IMPLICIT:300A,IA5:tagged
private = EXPLICIT:2P,NULL
`;

const ODD_ENCODINGS = {
  indefinite: "308024800402616204016300000201050000",
  "bad-values": "300f0202000106018001020102020001000500",
  "cut-short": "30060201050405ff",
  "early-end": "020105000005000500",
  "long-length": "04840000000161",
};

describeWith(OPENSSL, "the utilities", () => {
  beforeAll(() => {
    folder.write("a.txt", "hello\n");
    folder.write("two\nlines", "");
    folder.write("large", randomBytes(500_001));
    folder.write("asn1.cnf", DESCRIPTION);
    folder.write("oids", "1.2.3.4 example An example\n");
    folder.write("index.txt", "");
    folder.write("ca.cnf", "[ca]\ndefault_ca = main\n[main]\ndatabase = index.txt\ndefault_md = sha256\n");
    for (const [name, hex] of Object.entries(ODD_ENCODINGS)) folder.write(name, Buffer.from(hex, "hex"));
    for (const command of [
      "genrsa -out rsa.pem 2048",
      "genpkey -algorithm RSA-PSS -pkeyopt rsa_keygen_bits:1024 -pkeyopt rsa_pss_keygen_md:sha384 -out pss.pem",
      "ecparam -name P-256 -genkey -out ec.pem",
      "dsaparam -genkey -out dsa.pem 1024",
      "dhparam -out dh.pem 512",
      "genpkey -algorithm ed25519 -out ed.pem",
      ...["rsa", "pss", "ec", "dsa", "ed"].map((type) => `pkey -in ${type}.pem -pubout -out ${type}.pub`),
      "req -x509 -key rsa.pem -utf8 -subj /CN=Root/O=Zoë -config /dev/null -addext keyUsage=cRLSign -out ca.pem",
      "ca -config ca.cnf -gencrl -crldays 1 -keyfile rsa.pem -cert ca.pem -out crl.pem",
      "crl2pkcs7 -in crl.pem -certfile ca.pem -out bundle.p7b",
      "smime -sign -stream -nodetach -in a.txt -signer ca.pem -inkey rsa.pem -outform DER -out streamed.p7",
      "base64 -in large -out large.b64",
    ])
      folder.openssl(command);
  });

  test.each([
    "dgst large a.txt",
    "dgst -",
    "sha256 -c",
    "md5 -r two\nlines a.txt",
    "sha1 -binary",
    "rmd160 a.txt",
    ...["sha512-224", "sha3-384", "blake2s256", "md5-sha1", "shake256"].map((name) => `dgst -${name} a.txt`),
    "shake128 -xoflen 5 a.txt",
    "dgst -hmac secret large",
    "dgst -sha384 -hmac=",
    "dgst -sha1 -mac HMAC -macopt hexkey:00ff a.txt",
    "dgst -sign rsa.pem large",
    "dgst -sha512 -sign rsa.pem -hex a.txt",
    "base64 -in large",
    "base64 -A -in large",
    "base64 -d -in large.b64",
    "base64 -d -in ca.pem",
    "enc -base64",
    "enc -in a.txt",
    "asn1parse -in ca.pem",
    "asn1parse -in ca.pem -i -dump",
    "asn1parse -in ca.pem -dlimit 5 -strictpem",
    "asn1parse -in ec.pem",
    "asn1parse -in rsa.pub -strparse 19 -offset 4 -length 261",
    "asn1parse -in ca.pem -strparse 4 -strparse 4",
    "asn1parse -genconf asn1.cnf -oid oids",
    "asn1parse -genconf asn1.cnf -genstr OCTWRAP,SEQUENCE:all",
    ...["indefinite", "bad-values", "early-end", "long-length"].map((name) => `asn1parse -inform DER -in ${name}`),
    "pkcs7 -in bundle.p7b",
    "pkcs7 -in bundle.p7b -outform DER",
    "pkcs7 -in bundle.p7b -print_certs",
    "pkcs7 -in bundle.p7b -print_certs -text -noout",
    "pkcs7 -in streamed.p7 -inform DER -print_certs",
    "dsa -in dsa.pem -text -modulus",
    "dsa -in dsa.pem -outform DER",
    "dsa -in dsa.pub -pubin -text",
    ...["dsa", "ec", "dh"].map((type) => `pkeyparam -in ${type}.pem -text -check`),
  ])("%j prints the same bytes as OpenSSL", (args) => {
    expect(folder.same(args, { input: "some input" }).status).toBe(0);
  });

  test.each([
    "dgst missing a.txt",
    "dgst -verify rsa.pub -signature a.txt a.txt",
    "asn1parse -inform DER -in cut-short",
  ])("%s fails after the same output", (args) => {
    expect(folder.same(args).status).toBe(1);
  });

  test.each([
    ["ec", "-sha384"],
    ["dsa", ""],
    ["pss", ""],
    ["rsa", "-sigopt rsa_padding_mode:pss"],
    ["rsa", "-sigopt rsa_padding_mode:pss -sigopt rsa_mgf1_md:sha1 -sigopt rsa_pss_saltlen:20"],
  ])("each program verifies the other's signature with %s %s", (type, how) => {
    const sign = `dgst ${how} -sign ${type}.pem -out signature large`;
    const verify = `dgst ${how} -verify ${type}.pub -signature signature`;
    folder.tool(sign);
    expect(folder.openssl(`${verify} large`).stdout).toBe("Verified OK\n");
    folder.openssl(sign);
    expect(folder.tool(`${verify} large`).stdout).toBe("Verified OK\n");
    expect(folder.same(`${verify} a.txt`).status).toBe(1);
  });

  test("a PSS signature may have any salt, unless one is asked for", () => {
    const pss = "dgst -sigopt rsa_padding_mode:pss";
    folder.openssl(`${pss} -sigopt rsa_pss_saltlen:7 -sign rsa.pem -out signature a.txt`);
    const check = "-prverify rsa.pem -signature signature a.txt";
    expect(folder.same(`${pss} ${check}`).status).toBe(0);
    expect(folder.same(`${pss} -sigopt rsa_pss_saltlen:8 ${check}`).status).toBe(1);
  });

  test("Ed25519 signs the file itself", () => {
    const theirs = folder.openssl("pkeyutl -sign -rawin -inkey ed.pem -in a.txt").bytes;
    expect(folder.tool("dgst -sign ed.pem a.txt").bytes).toEqual(theirs);
  });

  test("an HMAC key keeps bytes that are not text", () => {
    const script = `"$0" dgst -hmac "$(printf '\\377\\001k')" a.txt`;
    const [ours, theirs] = [BIN, "openssl"].map((program) => folder.succeed("sh", ["-c", script, program]).stdout);
    expect(ours).toBe(theirs);
  });

  test("input past the limit of other files streams through base64 and a digest", () => {
    const script = 'head -c 40000000 /dev/zero | "$0" base64 | "$0" base64 -d | "$0" sha1 -r';
    const expected = createHash("sha1").update(Buffer.alloc(40_000_000)).digest("hex");
    expect(folder.succeed("sh", ["-c", script, BIN]).stdout).toBe(`${expected} *stdin\n`);
  });

  test.each([
    ["no line end or padding", "aGkhIQ"],
    ["joined files", "aGk=\r\nISE=\r\n"],
    ["UTF-16", Buffer.from("\uFEFFaGkhIQ==\r\n", "utf16le")],
    ["headers", "Content-Type: text/plain\n\naGkhIQ==\n"],
  ])("base64 with %s is decoded", (_, input) => {
    expect(folder.tool("base64 -d", { input }).stdout).toBe("hi!!");
  });

  test.each([
    ["base64 -d -out a.txt", /not base64: it has "-"/, "aGk-\naGk=\n"],
    ["base64 -d -out a.txt", /cut short/, "aGkhI"],
    ["base64 -d -out a.txt", /no END line/, "-----BEGIN X-----\naGk=\n"],
    ["enc -aes-256-cbc -k secret -out a.txt", /refused: .* does not encrypt/],
    ["dgst -signature a.txt a.txt", /needs -verify/],
    ["dgst -sign rsa.pem -hmac key", /cannot be combined/],
    ["dgst -mac HMAC -macopt secret", /^error: -macopt takes key:TEXT, or hexkey: and pairs of hexadecimal digits\n$/],
    ["dgst -mac CMAC", /only HMAC/],
    ["md5 -xoflen 4", /shake128/],
    ["asn1parse -in ca.pem -strparse 9999 -out a.txt", /out of range/],
    ["asn1parse -inform DER", /past the limit/, Buffer.from("3080".repeat(100), "hex")],
    ["pkcs7 -in ca.pem", /not a valid PKCS#7 bundle/],
    ["dsa -in rsa.pem", /not a DSA key/],
    ["pkeyparam -in rsa.pem", /expected DSA, EC or DH parameters/],
  ])("%s is refused with %s", (args, message, input) => {
    folder.refuses(args, message, { input });
  });
});
