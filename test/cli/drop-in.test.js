// The program under the name `openssl`, and what other projects' certificate scripts need of it.
import fs from "node:fs";
import { expect, test } from "vitest";
import { CRL_DATES, caFolders, configure, ORGANIZATION, request, rows, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const fresh = caFolders();
const AS_OPENSSL = "./as/openssl";

function linked(folder = fresh()) {
  fs.mkdirSync(folder.file("as"));
  fs.symlinkSync(BIN, folder.file(AS_OPENSSL));
  return folder;
}

function requestToBeCa(folder) {
  request(folder, "sub.csr", `${ORGANIZATION}/CN=Sub`, "-addext", "basicConstraints=CA:TRUE");
  configure(folder, "root", "copy_extensions = copyall");
}

const setting = (section, line) => (folder) => configure(folder, section, line);
const SIGN_UNRECORDED = "-in sub.csr -CA ca/ca.pem -CAkey ca/ca.key -copy_extensions copy -set_serial 1 -noout -text";

describeWith(OPENSSL, "what our own name refuses, OpenSSL's name does as OpenSSL does, with a warning", () => {
  test.each([
    [`${SIGN} -in sub.csr`, /asks for CA:TRUE/, requestToBeCa],
    [`x509 -req ${SIGN_UNRECORDED} -certopt no_validity,no_sigdump`, /asks for CA:TRUE/, requestToBeCa],
    [
      `req ${SIGN_UNRECORDED} -extensions none -reqopt no_validity,no_sigdump`,
      /asks for CA:TRUE/,
      (folder) => {
        requestToBeCa(folder);
        configure(folder, "none");
      },
    ],
    [`${SIGN} -in a.csr -enddate 200101000000Z`, /before it starts/],
    ["req -new -key leaf.key -subj /CN=a/E=a@example.test/O=A/B/OU=c", /"E" is not a known/],
    ["req -in a.csr -subj /CN=z -key ca/ca.key -noout -subject", /not the key of the request/],
    ["req -new -key leaf.key -subj /CN=a -section absent", /no section "absent"/],
    ["req -new -key leaf.key -batch", /prompt is "never"/, setting("req", "prompt = never")],
    ["req -new -key leaf.key -batch", /commonName_min is "-1"/, setting("questions", "commonName_min = -1")],
    [`${SIGN} -in a.csr a.csr`, /unique_subject is "nope"/, setting("root", "unique_subject = nope")],
    [`${SIGN} -in a.csr`, /crlnumber is ""/, setting("root", "crlnumber =")],
    [`${SIGN} -in a.csr -engine rdrand`, /"rdrand"/],
    [`${SIGN} -infiles`, /followed by no request/],
    ["ca -gencrl -crl_lastupdate 450101000000Z -crl_nextupdate 440101000000Z", /before it starts/],
    ["crl2pkcs7 -nocrl -certfile leaf.key -certfile ca/ca.pem", /expected a certificate/],
  ])("%s (%s)", (args, cause, prepare) => {
    const folder = linked();
    prepare?.(folder);
    folder.refuses(args, cause);
    const theirs = folder.copy().openssl(args);
    const ours = folder.succeed(AS_OPENSSL, args);
    expect(ours.stderr).toMatch(new RegExp(`^warning: .*${cause.source}.*; as in OpenSSL, `, "m"));
    expect(ours.stdout).toBe(theirs.stdout);
  });

  test("-out gets the CRL when a request is signed as well, and the last -revoke counts", () => {
    const folder = linked();
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    folder.succeed(AS_OPENSSL, `${SIGN} -in b.csr -gencrl ${CRL_DATES} -out both.pem`);
    expect(folder.read("both.pem")).toMatch(/^-----BEGIN X509 CRL/);
    folder.succeed(AS_OPENSSL, "ca -revoke a.pem -revoke ca/newcerts/0B.pem");
    expect(rows(folder).map(({ status }) => status)).toEqual(["V", "R"]);
  });
});

test("another CA's certificate may enter the ledger, but never in the place of one of ours, nor under our name", () => {
  const folder = linked();
  folder.tool(`${SIGN} -in a.csr -out a.pem`);
  const stranger = (subject, serial, file) =>
    folder.tool(["req", "-x509", "-key", "leaf.key", "-subj", subject, "-set_serial", serial, "-out", file]);
  stranger("/CN=Other", "0x77", "other.pem");
  stranger("/CN=Clash", "0x0A", "clash.pem");
  stranger(`${ORGANIZATION}/CN=Root`, "0x78", "forged.pem");
  folder.refuses("ca -valid other.pem", /not one of this CA's/);
  for (const action of ["-valid", "-revoke"])
    expect(folder.succeed(AS_OPENSSL, `ca ${action} other.pem`).stderr).toMatch(/warning: .*not one of this CA's/);
  for (const file of ["clash.pem", "forged.pem"]) expect(folder.run(AS_OPENSSL, `ca -revoke ${file}`).status).toBe(1);
  expect(rows(folder).map(({ status, serial }) => status + serial)).toEqual(["V0A", "R77"]);
});

test("a script writes over the CRL of its last run, and cleans up with a pattern", () => {
  const folder = linked();
  folder.tool("req -x509 -key leaf.key -subj /CN=Last -out last.pem");
  folder.succeed(AS_OPENSSL, "ca -gencrl -cert last.pem -keyfile leaf.key -out out.crl");
  expect(folder.succeed(AS_OPENSSL, "ca -gencrl -out out.crl").stderr).toMatch(/another issuer; as in OpenSSL/);
  expect(folder.read("out.crl").match(/BEGIN/g)).toHaveLength(1);
  // The hidden memory serves our own name too: the number goes on rising when the counter is set back.
  folder.write("ca/crlnumber", "01\n");
  expect(folder.tool("ca -gencrl").stderr).toMatch(/this CRL is number 03/);
  folder.succeed("sh", ["-c", "rm ca/ca.* ca/index*"]);
});

test("a wrapper gets the same leniency from a variable", () => {
  const folder = fresh();
  requestToBeCa(folder);
  expect(folder.tool(`${SIGN} -in sub.csr`, { env: { CERTWRIGHT_AS_OPENSSL: "1" } }).stderr).toMatch(/as in OpenSSL/);
});

function forge(folder) {
  const { bytes } = folder.tool("req -in a.csr -outform DER");
  bytes[bytes.length - 1] ^= 1;
  folder.write("forged.csr", bytes);
}

test.each([
  ["a setting that forbids CAs", `${SIGN} -in sub.csr`, /asks for CA:TRUE/, "allow_ca_requests = no"],
  ["a slip in that setting", `${SIGN} -in sub.csr`, /must be yes or no/, "allow_ca_requests = nope"],
  ["a request's signature in ca", `${SIGN} -in forged.csr`, /signature does not match/],
  ["a request's signature in req -x509", "req -x509 -in forged.csr -key leaf.key", /signature does not match/],
  ["req -verify", "req -in forged.csr -verify -noout", /verify failure/],
  ["unique_subject", `${SIGN} -infiles a.csr a.csr`, /two of the requests/],
])("under OpenSSL's name, %s still holds", (_, args, message, line) => {
  const folder = linked();
  if (line === undefined) forge(folder);
  else {
    requestToBeCa(folder);
    configure(folder, "root", line);
  }
  expect(folder.run(AS_OPENSSL, args)).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(message) });
  expect(rows(folder)).toEqual([]);
});

test("under OpenSSL's name there are OpenSSL's commands alone, and no advice to run openssl", () => {
  const folder = linked();
  for (const name of ["speed", "list"]) {
    const { status, stderr } = folder.run(AS_OPENSSL, [name]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/does not have\n.*certwright shim/);
    expect(stderr).not.toMatch(/run "openssl/);
  }
  expect(folder.run(AS_OPENSSL, "init").stderr).toMatch(/unknown command/);
  expect(folder.succeed(AS_OPENSSL, "help").stdout).not.toMatch(/doctor/);
  expect(folder.succeed(AS_OPENSSL, "--version").stdout).toMatch(/^OpenSSL 3/);
  expect(folder.run(AS_OPENSSL, "no-cms")).toMatchObject({ status: 0, stdout: "no-cms\n" });
  expect(folder.run(AS_OPENSSL, "no-req")).toMatchObject({ status: 1, stdout: "req\n" });
});

describeWith(OPENSSL, "what scripts do", () => {
  test("they find OpenSSL's words after a failure", () => {
    const folder = fresh();
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    folder.tool(`${SIGN} -in b.csr -out b.pem`);
    folder.tool("ca -revoke b.pem");
    folder.tool("pkey -in leaf.key -aes256 -passout pass:right -out locked.key");
    folder.tool("pkcs12 -export -in a.pem -inkey leaf.key -passout pass:right -out a.p12");
    forge(folder);
    configure(folder, "named", "commonName = supplied");
    for (const [args, words] of [
      ["ca -status 0badc0de", "Serial 0BADC0DE not present in db."],
      ["ca -revoke b.pem", "ERROR:Already revoked, serial number 0B"],
      ["ca -valid a.pem", "ERROR:Already present, serial number 0A"],
      [`${SIGN} -in a.csr`, `ERROR:There is already a certificate for ${ORGANIZATION}/CN=a`],
      [`${SIGN} -in c.csr -subj /CN=c`, "The mandatory countryName field was missing"],
      [`${SIGN} -in c.csr -subj /O=c -policy named`, "The commonName field needed to be supplied and was missing"],
      [`${SIGN} -in c.csr -subj /C=FR`, "The countryName field is different between"],
      [`${SIGN} -in forged.csr -inform DER`, "Signature did not match the certificate request"],
      [`${SIGN} -in c.csr -keyfile leaf.key`, "CA certificate and CA private key do not match"],
      ["pkcs12 -export -in a.pem -inkey ca/ca.key -passout pass:", "key values mismatch"],
      ["pkey -in locked.key -passin pass:wrong", "bad decrypt"],
      ["pkcs12 -in a.p12 -passin pass:wrong", "Mac verify error: invalid password?"],
      ["x509 -in leaf.key", "Unable to load certificate"],
      ["crl -in leaf.key", "Unable to load CRL"],
      ["req -in leaf.key", "Unable to load X509 request"],
      ["rsa -in a.csr", "Could not read private key"],
    ]) {
      expect(folder.run(BIN, args).stderr, args).toContain(words);
      // One wrong pass phrase in 256 has good padding, and OpenSSL then says something else.
      if (words !== "bad decrypt") expect(folder.run("openssl", args).stderr, args).toContain(words);
    }
  });

  test("they make DH keys beside their certificates", () => {
    const folder = fresh();
    for (const group of ["group:ffdhe2048", "dh_param:modp_2048"])
      folder.same(`genpkey -genparam -algorithm DH -pkeyopt ${group} -text`);
    folder.tool("genpkey -genparam -algorithm DH -pkeyopt dh_paramgen_prime_len:512 -out small.pem");
    folder.openssl("dhparam -in small.pem -check -noout");
    folder.tool("genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048 -out group.pem");
    folder.tool("genpkey -algorithm dh -pkeyopt dh_param:ffdhe2048 -out one.key -outpubkey one.pub");
    folder.tool("genpkey -paramfile group.pem -out two.key -outpubkey two.pub");
    const secret = (key, peer) => folder.openssl(`pkeyutl -derive -inkey ${key}.key -peerkey ${peer}.pub`).bytes;
    expect(secret("one", "two")).toEqual(secret("two", "one"));
    expect(folder.same("pkey -in one.key -pubout").stdout).toBe(folder.read("one.pub"));

    folder.tool("genpkey -genparam -algorithm DHX -pkeyopt pbits:1024 -pkeyopt qbits:160 -out x942.pem");
    folder.tool("genpkey -paramfile x942.pem -out ours.key -outpubkey ours.pub");
    folder.openssl("genpkey -paramfile x942.pem -out theirs.key");
    folder.tool("pkey -in theirs.key -pubout -out theirs.pub");
    expect(secret("ours", "theirs")).toEqual(secret("theirs", "ours"));
  });

  test("they write a curve without its seed, and name a key by a file: URI", () => {
    const folder = fresh();
    folder.write("curve.pem", folder.same("ecparam -name P-256 -param_enc explicit -no_seed").stdout);
    folder.tool("ecparam -in curve.pem -no_seed -genkey -noout -out ec.key");
    expect(folder.openssl("pkey -in ec.key -text -noout").stdout).toMatch(/Cofactor.*\n$/);
    folder.same(["pkey", "-pubout", "-in", `file://${folder.file("leaf.key")}`]);
  });

  test("they pack the contents of other PKCS#12 files", () => {
    const folder = fresh();
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    folder.openssl("pkcs12 -export -nokeys -in ca/ca.pem -passout pass:roots -out roots.p12");
    folder.openssl("pkcs12 -export -in a.pem -inkey leaf.key -passout pass:first -out a.p12");
    folder.tool(
      "pkcs12 -export -in a.p12 -passin pass:first -certfile roots.p12 -passcerts pass:roots -passout pass: -out b.p12",
    );
    const { stdout } = folder.openssl("pkcs12 -in b.p12 -passin pass: -noenc");
    expect(stdout).toMatch(/subject=.*CN = a\n.*subject=.*CN = Root\n.*PRIVATE KEY/s);
  });
});

test("they set what has no effect, and are told what would have", () => {
  const folder = fresh();
  configure(folder, "req", "default_days = 1000");
  expect(folder.tool("req -x509 -key leaf.key -subj /CN=a").stderr).toMatch(/default_days has no effect.*-days/);
  expect(folder.tool("req -x509 -key leaf.key -subj /CN=a -days 5").stderr).not.toMatch(/default_days/);
  expect(folder.tool("ca -gencrl -days 90").stderr).toMatch(/-days has no effect.*-crldays/);
  folder.write("openssl.cnf", folder.read("openssl.cnf").replace(/^crlnumber.*/m, ""));
  expect(folder.tool("ca -gencrl").stderr).toMatch(/version 1.*crlnumber/);
});

test("they register a certificate with a configuration that has no archive", () => {
  const folder = fresh();
  folder.tool("x509 -req -in a.csr -CA ca/ca.pem -CAkey ca/ca.key -set_serial 0x55 -out a.pem");
  folder.write("openssl.cnf", folder.read("openssl.cnf").replace(/^new_certs_dir.*/m, ""));
  expect(folder.tool("ca -valid a.pem").stderr).toMatch(/no copy of the certificate is kept/);
  expect(rows(folder)).toMatchObject([{ status: "V", serial: "55" }]);
});

test("CA.pl takes a file's name in OPENSSL_CONFIG", () => {
  const folder = fresh();
  fs.renameSync(folder.file("openssl.cnf"), folder.file("my ca.cnf"));
  fs.renameSync(folder.file("a.csr"), folder.file("newreq.pem"));
  folder.tool(["CA.pl", "-sign", "-extra-ca", "-batch -policy loose"], { env: { OPENSSL_CONFIG: "my ca.cnf" } });
  expect(rows(folder)).toHaveLength(1);
});
