import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { serve } from "../server/fixture.js";
import { caFolders, configure, ORGANIZATION, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { describeWith } from "../support/peers.js";
import { MODULE, SOFTHSM, Tokens } from "../support/softhsm.js";

describeWith(SOFTHSM, "a CA key in a token", () => {
  const newCa = caFolders();
  const tokens = new Tokens();
  afterAll(() => tokens.remove());
  afterEach(() => tokens.faults());
  beforeAll(() => {
    tokens.create("My CA", "other");
    tokens.pkcs11Tool("My CA", "--keypairgen --key-type rsa:2048 --id 01 --label rs");
    tokens.pkcs11Tool("My CA", "--keypairgen --key-type EC:prime256v1 --id 02 --label EC");
    tokens.pkcs11Tool("My CA", "--keypairgen --key-type EC:edwards25519 --id 03 --label Ed");
  });

  function caWithToken() {
    const folder = newCa();
    Object.assign(folder.env, tokens.variables, { PKCS11_MODULE_PATH: MODULE });
    return folder;
  }

  test.each([
    ["RSA", "pkcs11:token=My%20CA;id=%01", "-passin pass:2468"],
    [
      "RSA-PSS",
      "pkcs11:token=My%20CA;object=rs;type=private",
      "-passin pass:2468 -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:32",
    ],
    ["EC", `pkcs11:token=My%20CA;object=EC?module-path=${MODULE}&pin-value=2468`, "-engine pkcs11 -keyform engine"],
    ["Ed25519", "pkcs11:token=My%20CA;object=Ed", "-passin pass:2468"],
  ])("%s makes a root, a certificate and a CRL that verify", (_, uri, options) => {
    const folder = caWithToken();
    folder.tool([...`req -x509 -key ${uri} ${options} -out ca/ca.pem`.split(" "), "-subj", `${ORGANIZATION}/CN=Root`]);
    folder.tool(`${SIGN} -keyfile ${uri} ${options} -in a.csr -out a.pem`);
    configure(folder, "root", `private_key = "${uri}"`);
    folder.tool(`ca -gencrl ${options} -out ca.crl`);
    expect(folder.tool("verify -CAfile ca/ca.pem -check_ss_sig -crl_check -CRLfile ca.crl a.pem").stdout).toBe(
      "a.pem: OK\n",
    );
  });

  test.each([
    ["pkcs11:token=My%20CA;id=%01?pin-value=97531", /CKR_PIN_INCORRECT/],
    ["pkcs11:id=%01?pin-value=97531", /more than one token/],
    ["pkcs11:token=none?pin-value=97531", /no token matches/],
    ["pkcs11:token=My%20CA?pin-value=2468", /more than one private key/],
    ["pkcs11:tokne=My%20CA?pin-value=97531", /"tokne", which is not supported/],
    ["pkcs11:?module-path=/missing.so&pin-value=97531", /cannot load/],
  ])("%s is refused, and the PIN is not shown", (uri, message) => {
    expect(caWithToken().refuses(`req -new -subj /CN=a -key ${uri}`, message).stderr).not.toMatch(/97531|2468/);
  });

  test.each(["module-name=SoftHSM2", "module-name=softhsm2&module-path=/usr/lib/softhsm"])(
    "%s finds the module",
    (query) => {
      const uri = `pkcs11:token=My%20CA;id=%02?${query}&pin-value=2468`;
      const { stdout } = caWithToken().tool(`req -new -subj /CN=a -key ${uri}`, {
        env: { PKCS11_MODULE_PATH: "/missing.so" },
      });
      expect(stdout).toContain("BEGIN CERTIFICATE REQUEST");
    },
  );

  test("an EC key signs with the public half from the CA's certificate, or from one in the token", () => {
    const folder = caWithToken();
    const key = "pkcs11:token=other;id=%04?pin-value=2468";
    const rootOf = (name) => [
      ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc".split(" "),
      ...["-subj", `${ORGANIZATION}/CN=Root`, "-keyout", `${name}.key`, "-out", `${name}.pem`],
    ];
    for (const name of ["right", "wrong"]) folder.openssl(rootOf(name));
    tokens.pkcs11Tool("other", `--write-object ${folder.file("right.key")} --type privkey --id 04 --usage-sign`);
    const commands = [`${SIGN} -keyfile ${key} -cert`, `x509 -req -CAkey ${key} -CA`, `req -CAkey ${key} -CA`];
    for (const command of commands) {
      folder.refuses(
        `${command} wrong.pem -in a.csr -out a.pem`,
        /certificate and the private key in the token do not match/,
      );
      folder.tool(`${command} right.pem -in a.csr -out a.pem`);
      folder.openssl("verify -CAfile right.pem a.pem");
    }
    folder.refuses(`ca -keyfile ${key} -cert wrong.pem -revoke a.pem`, /do not match/);

    for (const name of ["wrong", "right"])
      tokens.pkcs11Tool("other", `--write-object ${folder.file(`${name}.pem`)} --type cert --id 04`);
    expect(folder.tool(`req -new -subj /CN=a -key ${key} -noout -pubkey`).stdout).toBe(
      folder.openssl("pkey -in right.key -pubout").stdout,
    );
  });

  test("the server answers other requests while the token keeps one waiting", async () => {
    const folder = caWithToken();
    const key = "pkcs11:token=My%20CA;id=%01?pin-value=2468";
    folder.tool([
      ...`req -x509 -key ${key} -addext basicConstraints=CA:true -out ca/ca.pem -subj`.split(" "),
      `${ORGANIZATION}/CN=Root`,
    ]);
    configure(folder, "root", `private_key = "${key}"`);
    folder.env.PKCS11_MODULE_PATH = tokens.faultyModule;
    const server = await serve(folder);
    tokens.faults("stuck");
    const ask = `ocsp -url ${server.plain}/ocsp -CAfile ca/ca.pem -issuer ca/ca.pem -serial 0x77`;
    const { finished } = folder.start("openssl", ask, { env: { no_proxy: "*" } });
    await expect.poll(() => tokens.read("faults/calls"), { timeout: 60_000 }).toContain("stuck");
    expect((await server.fetch("/ca.pem")).status).toBe(200);
    tokens.faults("drop");
    expect((await finished).stdout).toContain("0x77: unknown");
    server.child.kill("SIGTERM");
    expect((await server.finished).status).toBe(0);
  });

  test("a command ends although its token never answers", () => {
    const folder = caWithToken();
    // Each time limit passes as soon as the token hangs.
    folder.write(
      "hurry.cjs",
      `const hangs = () => require("node:fs").readFileSync(process.env.TOKEN_FAULTS + "/calls").includes("stuck");
      globalThis.setTimeout = (act) => setInterval(function () { if (hangs()) this.close() && act(); }, 20);`,
    );
    tokens.calls();
    tokens.faults("stuck");
    const env = { PKCS11_MODULE_PATH: tokens.faultyModule, NODE_OPTIONS: "--require ./hurry.cjs" };
    expect(
      folder.run(BIN, "req -new -subj /CN=a -key pkcs11:token=My%20CA;id=%02?pin-value=2468", { env }),
    ).toMatchObject({
      signal: "SIGKILL",
      stderr: expect.stringContaining("the token has not answered C_SignInit in 30 seconds"),
    });
  });
});
