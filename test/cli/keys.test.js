import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BIN, Folder } from "../support/folder.js";
import { describeWith, OPENSSL, peer } from "../support/peers.js";
import { VARIANTS } from "../support/variants.js";

const keys = new Folder();
afterAll(() => keys.remove());
beforeAll(() => {
  keys.tool("genrsa -out rsa.pem 2048");
  keys.tool(
    "genpkey -algorithm RSA-PSS -pkeyopt rsa_pss_keygen_md:sha384 -pkeyopt rsa_pss_keygen_saltlen:0 -out pss.pem",
  );
  keys.tool("ecparam -name P-384 -genkey -out ec.pem");
  keys.tool("dsaparam -genkey -out dsa.pem 1024");
  keys.tool("genpkey -algorithm ed448 -out ed.pem");
  keys.tool("genpkey -algorithm X25519 -out x.pem");
  keys.tool("dhparam -out dh.pem 512");
});

describeWith(OPENSSL, "the key commands print the same bytes as OpenSSL", () => {
  test.each([
    ...["rsa", "pss", "ec", "dsa", "ed", "x"].map((type) => `pkey -in ${type}.pem -text -check`),
    ...["rsa", "ec", "dsa", "ed"].map((type) => `pkey -in ${type}.pem -outform DER`),
    "pkey -in dsa.pem -traditional",
    "pkey -in rsa.pem -pubout -text_pub",
    "pkey -in ec.pem -pubout -ec_conv_form compressed",
    "rsa -in rsa.pem -text -modulus -check",
    "rsa -in rsa.pem -outform DER",
    "rsa -in rsa.pem -RSAPublicKey_out",
    "ec -in ec.pem -text -conv_form compressed",
    "ec -in ec.pem -param_enc explicit -pubout",
    "ec -in ec.pem -no_public -outform DER",
    "ec -in ec.pem -param_out",
    "ecparam -name secp256k1 -text",
    "ecparam -name secp256r1 -param_enc explicit -text",
    "ecparam -in ec.pem -outform DER",
    "dsaparam -in dsa.pem -text",
    "dhparam -in dh.pem -text -check",
    "dhparam -dsaparam -in dsa.pem",
    "genpkey -genparam -algorithm EC -pkeyopt ec_paramgen_curve:P-256",
    "pkcs8 -topk8 -nocrypt -in ec.pem -outform DER",
    "pkcs8 -nocrypt -traditional -in rsa.pem",
    "req -new -key pss.pem -subj /CN=a",
    ...["", "-sigopt rsa_mgf1_md:sha512", "-sha1"].map(
      (more) => `req -new -key rsa.pem -subj /CN=a -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:0 ${more}`,
    ),
    ...["ripemd160", "sha512-256", "sha3-512"].map((digest) => `req -new -key rsa.pem -subj /CN=a -${digest}`),
  ])("%s", (args) => {
    expect(keys.same(args).status).toBe(0);
  });

  test.each([
    "pkey -aes128",
    "rsa -traditional -des3",
    "rsa -traditional -camellia256",
    "rsa -traditional -des",
    "pkcs8 -topk8 -outform DER",
    "pkcs8 -topk8 -v2 des3 -v2prf hmacWithSHA1 -iter 5",
    "pkcs8 -topk8 -scrypt",
    ...["PBE-SHA1-3DES", "PBE-SHA1-2DES", "PBE-SHA1-RC2-40", "PBE-SHA1-RC2-128", "PBE-MD5-DES", "PBE-SHA1-RC2-64"].map(
      (name) => `pkcs8 -topk8 -v1 ${name}`,
    ),
  ])("each program opens what the other encrypts with %s", (how) => {
    const legacy = "-provider default -provider legacy";
    const [plain, encrypt] = [keys.read("rsa.pem"), `${how} -in rsa.pem -passout pass:pässwörd`];
    const [ours, theirs] = [keys.tool(encrypt).bytes, keys.openssl(`${encrypt} ${legacy}`).bytes];
    expect(keys.openssl(`pkey -passin pass:pässwörd ${legacy}`, { input: ours }).stdout).toBe(plain);
    expect(keys.tool("pkey -passin pass:pässwörd", { input: theirs }).stdout).toBe(plain);
    keys.refuses("pkey -passin pass:password", /pass phrase is wrong/, { input: theirs });
  });

  test.each(["", "-sigopt rsa_mgf1_md:sha1 -sigopt rsa_pss_saltlen:digest"])(
    "each verifies the other's RSA-PSS %s",
    (more) => {
      const make = `req -new -key rsa.pem -subj /CN=a -sigopt rsa_padding_mode:pss ${more}`;
      const [ours, theirs] = [keys.tool(make).bytes, keys.openssl(make).bytes];
      const shown = [
        keys.openssl("req -verify -noout -text", { input: ours }),
        keys.tool("req -verify -noout -text", { input: theirs }),
      ];
      for (const { stderr } of shown) expect(stderr).toContain("verify OK");
      expect(shown[0].stdout.split("Signature Value")[0]).toBe(shown[1].stdout.split("Signature Value")[0]);
    },
  );

  test("a key that OpenSSL encrypted with a CRLF password file opens with that file", () => {
    const folder = keys.copy();
    folder.write("password", "\uFEFFs3cret \r\n");
    const input = folder.openssl("pkey -in ed.pem -aes256 -passout file:password").bytes;
    expect(folder.tool("pkey -passin file:password", { input }).stdout).toBe(folder.read("ed.pem"));
  });
});

test.each(Object.entries(VARIANTS))("a password file and a key with %s act as clean ones", (_, save) => {
  const folder = keys.copy();
  folder.write("password", save("s3cret\n"));
  folder.write("locked.pem", save(folder.tool("ec -in ec.pem -aes256 -passout file:password").stdout));
  expect(folder.tool("pkey -in locked.pem -passin pass:s3cret").stdout).toBe(folder.tool("pkey -in ec.pem").stdout);
});

test("one file for both pass phrases gives its first line and its second", () => {
  const folder = keys.copy();
  folder.write("passwords", "first\nsecond\n");
  const input = folder.tool("pkey -in ed.pem -aes256 -passout pass:first").bytes;
  const changed = folder.tool("pkey -aes256 -passin file:passwords -passout file:passwords", { input }).bytes;
  expect(folder.tool("pkey -passin pass:second", { input: changed }).stdout).toBe(folder.read("ed.pem"));
});

describe("refusals", () => {
  test.each([
    ["genrsa -out rsa.pem 256", /too short/],
    ["genrsa -out rsa.pem 100000", /past the limit/],
    ["genrsa 2048 -out rsa.pem", /options go before/],
    ["genpkey -algorithm EC", /needs a curve/],
    ["genpkey -algorithm RSA -pkeyopt rsa_keygen_bit:1024", /not a setting/],
    ["ecparam -name P-255", /not a known curve/],
    ["rsa -in ec.pem", /not an RSA key/],
    ["pkey -in dh.pem", /expected a private key, but found DH PARAMETERS/],
    ["pkey -in ed.pem -aes256 -out ed.pem", /pass phrase is needed/],
    ["pkcs8 -topk8 -in ed.pem -iter 99999999 -passout pass:abcd", /past the limit/],
    ["req -new -key pss.pem -sha256 -subj /CN=a", /restricted to sha384/],
    ["req -new -key ec.pem -md5 -subj /CN=a", /cannot sign with md5/],
    ["s_client", /an OpenSSL command that certwright does not have/],
    ["genrs", /did you mean genrsa/],
  ])("%s", (args, message) => {
    keys.refuses(args, message);
  });

  test("a pass phrase given in place of its source is not shown", () => {
    expect(keys.refuses("pkey -in ed.pem -passin hunter2", /pass:TEXT/).stderr).not.toContain("hunter2");
  });

  test("an RSA key whose parts disagree", () => {
    const input = keys.tool("pkey -in rsa.pem -outform DER").bytes;
    input[input.length - 1] ^= 1;
    keys.refuses("rsa -check -noout", /do not agree/, { input });
  });
});

test("new keys are their owner's alone, and rand and version keep their forms", () => {
  expect(["rsa", "pss", "ec", "dsa", "ed"].map((type) => keys.mode(`${type}.pem`))).toEqual(Array(5).fill(0o600));
  expect(keys.tool("rand -hex 4").stdout).toMatch(/^[\da-f]{8}\n$/);
  expect(keys.tool("rand -base64 49").stdout).toMatch(/^.{64}\n..==\n$/);
  expect(keys.tool("version").stdout).toBe(
    `OpenSSL 3.0.0-compatible (certwright ${keys.tool("--version").stdout.trim()})\n`,
  );
});

describeWith(peer("script", "bsdutils"), "the prompt for a pass phrase, on a terminal", () => {
  async function type(folder, command, answers) {
    const session = folder.start("script", ["-qec", `'${BIN}' ${command}`, "/dev/null"]);
    for (const [index, answer] of answers.entries()) {
      await expect.poll(() => session.output.stdout.split("phrase:").length, { timeout: 60_000 }).toBe(index + 2);
      session.child.stdin.write(answer);
    }
    return session.finished;
  }

  test("it echoes nothing, allows corrections, and asks twice", async () => {
    const folder = keys.copy();
    const { status, stdout } = await type(folder, "pkey -in ed.pem -aes256 -out locked.pem", [
      "s3creé\x7ft\r",
      "oops\x15s3cret\r",
    ]);
    expect([status, /s3c|oops/.test(stdout)]).toEqual([0, false]);
    expect(folder.tool("pkey -in locked.pem -passin pass:s3cret").stdout).toBe(folder.read("ed.pem"));
  });

  test("Ctrl-C ends the command, and nothing is written", async () => {
    const folder = keys.copy();
    expect((await type(folder, "pkey -in ed.pem -aes256 -out locked.pem", ["s3\x03"])).status).toBe(130);
    expect(folder.has("locked.pem")).toBe(false);
  });
});
