import { existsSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { afterAll, beforeAll, expect, test } from "vitest";
import { caFolders, configure, ORGANIZATION, SIGN } from "../support/ca-folder.js";
import { Folder } from "../support/folder.js";
import { describeWith, findProgram, peer } from "../support/peers.js";

const MODULE = "/usr/lib/softhsm/libsofthsm2.so";
const hasBinding = createRequire(import.meta.url)
  .resolve.paths("pkcs11js")
  .some((folder) => existsSync(`${folder}/pkcs11js`));
const SOFTHSM = peer(
  "SoftHSM",
  "softhsm2 and opensc, and run sh scripts/install-pkcs11.sh",
  hasBinding && existsSync(MODULE) && findProgram("pkcs11-tool") !== undefined,
);

describeWith(SOFTHSM, "a CA key in a token", () => {
  const newCa = caFolders();
  const token = new Folder();
  afterAll(() => token.remove());
  beforeAll(() => {
    mkdirSync(token.file("tokens"));
    token.write("softhsm.conf", `directories.tokendir = ${token.file("tokens")}\n`);
    token.env.SOFTHSM2_CONF = token.file("softhsm.conf");
    for (const label of ["My CA", "other"])
      token.succeed("softhsm2-util", ["--init-token", "--free", "--label", label, "--pin", "2468", "--so-pin", "1357"]);
    for (const [id, type] of [
      ["01", "rsa:2048"],
      ["02", "EC:prime256v1"],
    ]) {
      token.succeed("pkcs11-tool", [
        "--module",
        MODULE,
        "--token-label",
        "My CA",
        "--pin",
        "2468",
        "--keypairgen",
        "--key-type",
        type,
        "--id",
        id,
        "--label",
        type.slice(0, 2),
      ]);
    }
  });

  function caWithToken() {
    const folder = newCa();
    Object.assign(folder.env, { SOFTHSM2_CONF: token.env.SOFTHSM2_CONF, PKCS11_MODULE_PATH: MODULE });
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
});
