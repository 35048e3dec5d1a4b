import { createPrivateKey } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { readPkcs12 } from "../../src/pki/pkcs12/read.js";
import { MODERN, writePkcs12 } from "../../src/pki/pkcs12/write.js";
import { caFolders, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { mutations } from "../support/mutations.js";
import { describeWith, OPENSSL, peer } from "../support/peers.js";
import { check } from "../support/seeded.js";

const newCa = caFolders();
const EXPORT = "pkcs12 -export -in a.pem -inkey leaf.key -out a.p12";

function withCertificate() {
  const folder = newCa();
  folder.tool(`${SIGN} -in a.csr -out a.pem`);
  return folder;
}

describeWith(OPENSSL, "PKCS#12 beside OpenSSL", () => {
  test.each([
    ["-name me -certfile ca/ca.pem -caname root", "pässwörd"],
    ["-legacy -name me", "東京"],
    ["-legacy -descert", ""],
    ["-chain -CAfile ca/ca.pem -iter 7 -macalg sha512", "abcd"],
    ["-keypbe NONE -certpbe NONE -nomaciter", "abcd"],
    ["-nomac -noiter", "abcd"],
    ["-CSP provider -LMK -keysig", "abcd"],
    ["-nokeys", "abcd"],
    ["-nocerts -keypbe aes-128-cbc -name me", "abcd"],
  ])("either program reads either's file the same, made with %s", (options, password) => {
    const folder = withCertificate();
    const readings = ["openssl", BIN].flatMap((writer) => {
      folder.succeed(writer, `${EXPORT} ${options} -passout pass:${password}`);
      return ["openssl", BIN].map((reader) => {
        const { stdout, stderr } = folder.succeed(
          reader,
          `pkcs12 -legacy -in a.p12 -passin pass:${password} -noenc -info ${options.includes("-nomac ") ? "-nomacver" : ""}`,
        );
        return stdout + stderr.replace(/^MAC: .*\n.*\n/, (lines) => (options.includes("-nomac ") ? "" : lines));
      });
    });
    for (const reading of readings.slice(1)) expect(reading).toBe(readings[0]);
  });
});

describeWith(peer("pk12util", "libnss3-tools"), "NSS", () => {
  test.each(["", "-legacy", "-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1"])(
    "imports our file, and we read its export: %s",
    (options) => {
      const folder = withCertificate();
      folder.tool(`${EXPORT} -name laptop -certfile ca/ca.pem -passout pass:s3cret ${options}`);
      folder.succeed("certutil", "-N -d sql:. --empty-password");
      expect(folder.succeed("pk12util", "-i a.p12 -d sql:. -W s3cret").stdout).toContain("IMPORT SUCCESSFUL");
      folder.succeed("pk12util", "-o back.p12 -n laptop -d sql:. -W other");
      const { stdout } = folder.tool("pkcs12 -in back.p12 -passin pass:other -noenc");
      for (const name of ["leaf.key", "a.pem"]) expect(stdout).toContain(folder.read(name));
    },
  );
});

describeWith(peer("certtool", "gnutls-bin"), "GnuTLS", () => {
  test("accepts our certificates and CRLs, and sees a revocation", () => {
    const folder = withCertificate();
    const verify = "--verify --load-ca-certificate ca/ca.pem --load-crl ca.crl --infile a.pem";
    folder.tool("ca -gencrl -out ca.crl");
    expect(folder.succeed("certtool", verify).stdout).toContain("The certificate is trusted");
    folder.tool("ca -revoke a.pem -crl_reason superseded -gencrl -out ca.crl");
    expect(folder.succeed("certtool", "--verify-crl --load-ca-certificate ca/ca.pem --infile ca.crl").stdout).toContain(
      "Verified",
    );
    expect(folder.run("certtool", verify)).toMatchObject({ status: 1, stdout: expect.stringContaining("revoked") });
  });
});

test("a PKCS#12 file serves as a key and as a certificate, and keeps a name that is not ASCII", () => {
  const folder = withCertificate();
  folder.tool(`${EXPORT} -name Zoë東 -passout pass:abcd`);
  expect(folder.mode("a.p12")).toBe(0o600);
  expect(folder.tool("pkey -in a.p12 -passin pass:abcd").stdout).toBe(folder.read("leaf.key"));
  expect(folder.tool("x509 -in a.p12 -passin pass:abcd").stdout).toBe(folder.read("a.pem"));
  expect(folder.tool("pkcs12 -in a.p12 -passin pass:abcd -nokeys").stdout).toContain("friendlyName: Zoë東\n");
  folder.refuses("pkcs12 -in a.p12 -passin pass:abce -noenc -out out.pem", /password is wrong/);
  folder.refuses("pkcs12 -export -in a.pem -inkey ca/ca.key -passout pass:abcd -out a.p12", /no certificate matches/);
  folder.refuses(`${EXPORT} -passout pass:abcd -chain`, /unable to get local issuer/);
});

test("a damaged file is read, or gives our own error", async () => {
  const folder = withCertificate();
  const password = Buffer.from("abcd");
  const plan = {
    key: createPrivateKey(folder.read("leaf.key")),
    certificates: [decodeCertificate(folder.bytes("a.pem"))],
    name: "a",
    password,
  };
  const protections = [MODERN, { key: "PBE-SHA1-3DES", certificates: "PBE-SHA1-RC2-40" }, {}];
  const samples = await Promise.all(
    protections.map((protection) => writePkcs12({ ...plan, protection: { ...protection, iterations: 2 } })),
  );
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.oneof(...samples.map(mutations)), fc.boolean(), async (bytes, verifyMac) => {
    const outcome = await readPkcs12(bytes, async () => [password], { verifyMac }).catch((error) => error);
    if (outcome instanceof Error && !(outcome instanceof CertwrightError)) throw outcome;
    outcomes.add(outcome.code ?? "read");
  });
  await check(property, 3000);
  expect([...outcomes]).toEqual(expect.arrayContaining(["read", "MALFORMED", "PASSWORD"]));
});
