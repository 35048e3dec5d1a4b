import { chmodSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { ExtensionId } from "../../src/pki/extension.js";
import { decodeRequest, requestedExtensions } from "../../src/pki/request.js";
import { formatSlashName } from "../../src/pki/slash-name.js";
import { caFolders, configure } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const newCa = caFolders();
const NEW = "req -new -key leaf.key";
const subjectOf = ({ bytes }) => formatSlashName(decodeRequest(bytes).subject);

describeWith(OPENSSL, "req prints the same bytes as OpenSSL", () => {
  test.each([
    `${NEW} -subj /CN=a+UID=b/OU=/O=x\\/y -text -subject -pubkey -modulus`,
    `${NEW} -subj /CN=a -sha512 -newhdr`,
    `${NEW} -subj / -outform DER`,
    `${NEW} -subj /CN=a -reqexts authority`,
    `${NEW} -subj /CN=a/emailAddress=a@b.test -addext subjectAltName=email:copy -addext subjectKeyIdentifier=hash`,
    `${NEW} -batch`,
    "req -in a.csr -subj /CN=renamed -text",
    "req -in a.csr -noout -text -nameopt multiline -reqopt no_sigdump",
  ])("%s", (args) => {
    expect(newCa().same(args).status).toBe(0);
  });

  test.each([
    ["defaults", "\n\nhost\n\n\n"],
    ["dots", ".\n.\nhost\n.\n.\n"],
    ["answers out of bounds", "NZL\nN\nAU\nOther\nhost\nabc\nabcd\nTrading\n"],
  ])("answers on standard input: %s", (_, input) => {
    const folder = newCa();
    configure(folder, "req", "attributes = extra");
    configure(folder, "questions", "1.OU = Unit", "1.OU_value = fixed");
    configure(
      folder,
      "extra",
      "challengePassword = Challenge",
      "challengePassword_min = 4",
      "unstructuredName = Company",
    );
    expect(folder.same(`${NEW} -text`, { input }).status).toBe(0);
  });

  test.each(["default", "pkix", "nombstr", "MASK:0x0802"])("prompt = no with string_mask = %s", (mask) => {
    const folder = newCa();
    configure(folder, "req", "prompt = no", `string_mask = ${mask}`, "distinguished_name = dn", "attributes = extra");
    configure(folder, "dn", "C = NZ", "0.OU = plain", "1.OU = café", "CN = a_b", "+UID = 7", "x.1.2.3.4 = dotted");
    configure(folder, "extra", "unstructuredName = a_b", "challengePassword = secret");
    expect(folder.same(`${NEW} -utf8`).status).toBe(0);
  });

  test.each([
    "-x509 -key leaf.key -subj /CN=a",
    "-x509 -key leaf.key -subj /CN=a -extensions loose_extensions",
    "-x509 -key leaf.key -in a.csr -subj /CN=b -addext nsComment=hello",
    "-in a.csr -CA ca/ca.pem -CAkey ca/ca.key -extensions server",
  ])("a certificate from %s", (options) => {
    const folder = newCa();
    configure(
      folder,
      "loose_extensions",
      "subjectKeyIdentifier = hash",
      "authorityKeyIdentifier = keyid, issuer:always",
    );
    const [theirs, ours] = ["openssl", BIN].map((program) => {
      const input = folder.succeed(program, `req ${options} -set_serial 0x80`).bytes;
      return folder.openssl("x509 -noout -text -certopt no_validity,no_sigdump", { input }).stdout;
    });
    expect(ours).toBe(theirs);
  });

  test.each(["rsa:2048", "rsa-pss", "ec -pkeyopt ec_paramgen_curve:P-384", "ed25519", "ed448"])(
    "OpenSSL accepts -newkey %s",
    (spec) => {
      const folder = newCa();
      folder.tool(`req -newkey ${spec} -keyout new.key -passout pass:abcd -subj /CN=a -out r.csr`);
      expect(folder.openssl("req -in r.csr -key new.key -passin pass:abcd -verify -noout").stderr).toContain(
        "verify OK",
      );
      expect(folder.read("new.key")).toContain("ENCRYPTED PRIVATE KEY");
    },
  );
});

describe("req refuses, names the cause and changes nothing", () => {
  const OVER_KEY = "req -newkey ed25519 -noenc -keyout leaf.key";
  test.each([
    [`${OVER_KEY} -subj /CM=a`, /"CM" is not a known attribute/],
    [`${OVER_KEY} -subj /CN=a -out nowhere/r.csr`, /cannot write/],
    [`${OVER_KEY} -subj /CN=a -addext keyUsage=flying`, /flying/],
    [OVER_KEY, /input ended/],
    [`${NEW} -subj /CN=a -mdc2`, /mdc2 is refused/],
    [`${NEW} -subj /CN=a stray`, /unexpected argument "stray"/],
    [`${NEW} -subj /CN=a -x509 -days 0`, /-days: "0" is not a positive number/],
    [`${NEW} -subj /CN=a -keygen_engine x`, /refused/],
    ["req -in a.csr -key ca/ca.key -verify", /verify failure/],
    ["req -x509 -in a.csr", /no key to sign with/],
    ["req -in a.csr -CA ca/ca.pem -CAkey leaf.key", /do not match/],
  ])("%s", (args, message) => {
    newCa().refuses(args, message);
  });
});

test("a key file is its owner's alone, even where it replaces an open one", () => {
  const folder = newCa();
  chmodSync(folder.file("leaf.key"), 0o666);
  folder.tool("req -newkey ed25519 -noenc -keyout leaf.key -out leaf.key -subj /CN=a");
  expect(folder.mode("leaf.key")).toBe(0o600);
  expect(folder.read("leaf.key").match(/BEGIN [A-Z ]+/g)).toEqual(["BEGIN PRIVATE KEY", "BEGIN CERTIFICATE REQUEST"]);
});

test("UTF-8 is encoded once, from arguments, answers and Latin-1 arguments alike", () => {
  const folder = newCa();
  const expected = "/CN=Caf\\xC3\\xA9";
  expect(subjectOf(folder.tool(`${NEW} -subj /CN=Café`))).toBe(expected);
  expect(subjectOf(folder.tool(NEW, { input: ".\r\n.\r\nCafé" }))).toBe(expected);
  if (process.platform !== "linux") return;
  expect(subjectOf(folder.succeed("sh", ["-c", `'${BIN}' ${NEW} -subj "$(printf '/CN=Caf\\351')"`]))).toBe(expected);
});

test("-addext adds to req_extensions", () => {
  const request = decodeRequest(
    newCa().tool(`${NEW} -subj /CN=a -reqexts server -addext subjectAltName=DNS:a.test`).bytes,
  );
  expect(requestedExtensions(request).map(({ oid }) => oid)).toEqual([
    ExtensionId.basicConstraints,
    ExtensionId.subjectAltName,
  ]);
});

test("-asn1-kludge leaves out the empty attributes, and such a request verifies", () => {
  const folder = newCa();
  const input = folder.tool(`${NEW} -subj /CN=a -asn1-kludge`).bytes;
  expect(decodeRequest(input).attributes).toBeUndefined();
  expect(folder.tool("req -verify -noout", { input }).stderr).toContain("verify OK");
});

test("-subj with -key signs a request anew", () => {
  const folder = newCa();
  const renamed = folder.tool("req -in a.csr -key leaf.key -subj /CN=new -verify");
  expect([subjectOf(renamed), renamed.stderr]).toEqual(["/CN=new", expect.stringContaining("verify OK")]);
});

test("a configuration that would stop Node itself is read", () => {
  const folder = scratch();
  folder.write(
    "wide.cnf",
    Buffer.from(
      "\uFEFFunused = $ENV::NEVER_SET\n[req]\nprompt = no\ndistinguished_name = dn\n[dn]\nCN = wide\n",
      "utf16le",
    ),
  );
  const { bytes } = folder.tool("req -x509 -newkey ed25519 -noenc -keyout k.pem", {
    env: { OPENSSL_CONF: "wide.cnf" },
  });
  expect(formatSlashName(decodeCertificate(bytes).subject)).toBe("/CN=wide");
});

test("a precertificate's poison is a critical NULL", () => {
  const { extensions } = decodeCertificate(newCa().tool("req -x509 -precert -key leaf.key -subj /CN=a").bytes);
  expect(extensions).toContainEqual({
    oid: ExtensionId.precertificatePoison,
    critical: true,
    value: Buffer.from([5, 0]),
  });
});
