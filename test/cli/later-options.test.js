// The options that OpenSSL 3.2 to 3.5 added. OpenSSL 3.0 lacks them, so it only reads the results here.
import { createHmac, pbkdf2Sync, X509Certificate } from "node:crypto";
import { expect, test } from "vitest";
import { caFolders, configure, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL, peer } from "../support/peers.js";

const fresh = caFolders();
const BY_CA = "-CA ca/ca.pem -CAkey ca/ca.key";
const SIGNERS = ["ca -batch -notext -in a.csr", `x509 -req -in a.csr ${BY_CA}`, "req -x509 -key leaf.key -subj /CN=a"];

const made = (folder, args) => new X509Certificate(folder.tool(args).stdout);

test.each(SIGNERS)("%s takes -not_before and -not_after", (signer) => {
  const folder = fresh();
  configure(folder, "root", "unique_subject = no");
  const { stdout, stderr } = folder.tool(`${signer} -not_before 20240101000000Z -not_after 20500101000000Z -days 3`);
  expect(new X509Certificate(stdout)).toMatchObject({
    validFrom: "Jan  1 00:00:00 2024 GMT",
    validTo: "Jan  1 00:00:00 2050 GMT",
  });
  expect(stderr).toMatch(/-days has no effect/);
  const momentary = made(folder, `${signer} -not_before today -not_after today`);
  expect(momentary.validTo).toBe(momentary.validFrom);
  folder.refuses(`${signer} -not_before 20990101000000Z`, /before it starts/);
  folder.refuses(`${signer} -not_after tomorrow`, /not a date/);
});

test("x509 sets the subject and the issuer, and keeps no dates beside new ones", () => {
  const folder = fresh();
  for (const signer of [BY_CA, "-key leaf.key"]) {
    const certificate = made(folder, `x509 -req -in a.csr ${signer} -set_subject /CN=holder -set_issuer /CN=maker`);
    expect(certificate).toMatchObject({ subject: "CN=holder", issuer: "CN=maker" });
  }
  folder.refuses("x509 -in ca/ca.pem -key ca/ca.key -preserve_dates -not_after today", /cannot be used together/);
});

test("-quiet takes -verbose back, and -provparam says that it has no effect", () => {
  const folder = fresh();
  expect(folder.tool(`${SIGN} -in a.csr -verbose -quiet`).stderr).not.toMatch(/next serial/);
  expect(folder.tool(`${SIGN} -in b.csr -quiet -verbose`).stderr).toMatch(/next serial/);
  expect(folder.tool("req -in a.csr -verbose -quiet -noout").stderr).toBe("");
  expect(folder.tool("genpkey -algorithm ed25519 -quiet -provparam a=b").stderr).toMatch(/^warning: -provparam.*\n$/);
  for (const args of ["genrsa -quiet 512", "dsaparam -quiet 1024", "dhparam -quiet 512"])
    expect(folder.tool(args).stderr).not.toMatch(/Generating/);
});

test("rand takes a unit, and max", () => {
  const folder = fresh();
  expect(folder.tool("rand 3K").bytes).toHaveLength(3072);
  expect(folder.succeed("sh", ["-c", '"$0" rand max | head -c 200000', BIN]).bytes).toHaveLength(200000);
  folder.refuses("rand 3k", /not a whole number/);
});

describeWith(OPENSSL, "as OpenSSL reads them", () => {
  test("req -x509v1 adds no key identifiers", () => {
    const folder = fresh();
    configure(folder, "none");
    const text = (section) => {
      const input = folder.tool(`req -x509v1 -key leaf.key -subj /CN=a -extensions ${section}`).stdout;
      return folder.openssl("x509 -noout -text", { input }).stdout;
    };
    expect(text("none")).toMatch(/Version: 1/);
    expect(text("server")).toMatch(/Version: 3.*extensions:\s+X509v3 Basic Constraints:\s+CA:FALSE\s+Signature Alg/s);
  });

  test.each([
    ["req -newkey ed25519 -subj /CN=a -noout -cipher aes-128-cbc -passout pass:word -keyout -", /:aes-128-cbc/],
    ["pkcs8 -topk8 -in leaf.key -saltlen 21 -passout pass:word", /:PBKDF2\n.*\n.*l= +21 prim: OCTET/],
    [
      "req -new -key leaf.key -subj /CN=a -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:auto-digestmax",
      /INTEGER +:20\n/,
    ],
    ["dsaparam 2048 256", /l= +33 prim: INTEGER/],
  ])("%s", (args, structure) => {
    const folder = fresh();
    expect(folder.openssl("asn1parse", { input: folder.tool(args).stdout }).stdout).toMatch(structure);
  });

  test("pkcs12 -macsaltlen", () => {
    const folder = fresh();
    folder.tool("pkcs12 -export -nokeys -in ca/ca.pem -passout pass:word -macsaltlen 20 -out a.p12");
    expect(folder.openssl("pkcs12 -in a.p12 -passin pass:word -info -noout").stderr).toContain("salt length: 20");
  });

  test("pkcs12 -pbmac1_pbkdf2 writes the MAC of RFC 9579, and checks it", () => {
    const folder = fresh();
    const options = "-pbmac1_pbkdf2 -pbmac1_pbkdf2_md sha384 -macalg sha512 -iter 9";
    folder.tool(`pkcs12 -export -nokeys -in ca/ca.pem -passout pass:wörd ${options} -out a.p12`);
    const { stdout } = folder.openssl("asn1parse -inform DER -in a.p12");
    expect(stdout).toMatch(/:PBMAC1.*:PBKDF2.*:09\n.*:40\n.*:hmacWithSHA384.*:hmacWithSHA512/s);
    const [content, salt, mac] = [...stdout.matchAll(/DUMP\]:(\w+)/g)].map(([, hex]) => Buffer.from(hex, "hex"));
    const key = pbkdf2Sync("wörd", salt, 9, 64, "sha384");
    expect(createHmac("sha512", key).update(content).digest()).toEqual(mac);

    expect(folder.tool("pkcs12 -in a.p12 -passin pass:wörd -info").stderr).toMatch(/PBMAC1 using PBKDF2, Iteration 9/);
    folder.refuses("pkcs12 -in a.p12 -passin pass:word", /Mac verify error/);
    const oneByteKey = folder.bytes("a.p12").toString("hex").replace("020109020140", "020109020101");
    folder.write("weak.p12", Buffer.from(oneByteKey, "hex"));
    folder.refuses("pkcs12 -in weak.p12 -passin pass:wörd", /key has 1 bytes/);
  });
});

describeWith(peer("keytool", "default-jdk-headless"), "as Java reads them", () => {
  test("pkcs12 -jdktrust makes a trust store", () => {
    const folder = fresh();
    folder.tool(
      "pkcs12 -export -in ca/ca.pem -caname root -jdktrust anyExtendedKeyUsage -passout pass:changeit -out a.p12",
    );
    const { stdout } = folder.succeed("keytool", "-list -keystore a.p12 -storepass changeit");
    expect(stdout).toMatch(/^root,.*trustedCertEntry/m);
  });
});
