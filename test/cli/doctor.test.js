import { chmodSync, readdirSync, rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { decodeCrl } from "../../src/pki/crl.js";
import { caFolders, configure, ORGANIZATION, rows, SIGN } from "../support/ca-folder.js";

const newCa = caFolders();

/** a is compromised, b is on hold and c is valid. */
function usedCa() {
  const folder = newCa();
  folder.tool(`${SIGN} -infiles a.csr b.csr c.csr`);
  folder.tool("ca -revoke ca/newcerts/0A.pem -crl_compromise 20250301000000Z");
  folder.tool("ca -revoke ca/newcerts/0B.pem -crl_hold holdInstructionReject -gencrl -out ca.crl");
  return folder;
}

const edit = (name, from, to) => (folder) => folder.write(name, folder.read(name).replace(from, to));
const remove =
  (...names) =>
  (folder) => {
    for (const name of names) rmSync(folder.file(name), { recursive: true });
  };
const newRoot = (options) => (folder) =>
  folder.tool([
    "req",
    "-x509",
    "-key",
    "ca/ca.key",
    "-subj",
    `${ORGANIZATION}/CN=Root`,
    "-out",
    "ca/ca.pem",
    ...options.split(" "),
  ]);

test("a sound CA passes, and --repair leaves it alone", () => {
  const folder = usedCa();
  const before = folder.snapshot();
  expect(folder.tool("doctor --crl ca.crl --repair").stdout).toMatch(/^(ok .*\n){8}$/);
  expect(folder.tool("doctor --quiet").stdout).toBe("");
  expect(folder.snapshot()).toEqual(before);
});

describe("it finds, and cannot repair,", () => {
  test.each([
    ["a broken extension section", (folder) => configure(folder, "server", "keyUsage = flying"), /flying/],
    ["the wrong key", (folder) => folder.write("ca/ca.key", folder.read("leaf.key")), /do not match/],
    ["a missing key", remove("ca/ca.key"), /cannot read "ca\/ca.key"/],
    ["an open key", (folder) => chmodSync(folder.file("ca/ca.key"), 0o644), /every user may read the key/],
    ["an open index", (folder) => chmodSync(folder.file("ca/index.txt"), 0o666), /every user may change ca\/index.txt/],
    ["a CA near its end", newRoot("-days 10"), /expires soon/],
    ["a certificate that is no CA's", newRoot("-days 99 -extensions server"), /lacks CA:TRUE/],
    ["a lost certificate", remove("ca/newcerts/0C.pem"), /missing from the archive: 0C/],
    [
      "a swapped certificate",
      (folder) => folder.write("ca/newcerts/0C.pem", folder.read("ca/newcerts/0A.pem")),
      /not the row's certificate: 0C/,
    ],
    ["a serial used twice", edit("ca/index.txt", /^V.*\n/m, "$&$&"), /more than one row has the serial 0C/],
    [
      "a CRL near its end",
      (folder) => folder.tool("ca -gencrl -crl_lastupdate 200101000000Z -crlhours 1 -out ca.crl"),
      /ca.crl expires soon/,
    ],
    [
      "an expired CRL",
      (folder) => folder.tool("ca -gencrl -crl_lastupdate 200101000000Z -crl_nextupdate 200201000000Z -out ca.crl"),
      /ca.crl expired/,
    ],
  ])("%s", (_, damage, message) => {
    const folder = usedCa();
    damage(folder);
    folder.refuses("doctor --crl ca.crl", message);
    folder.refuses("doctor --crl ca.crl --repair", message);
  });
});

describe("it repairs, to the same rows and counters,", () => {
  test.each([
    ["a lost index", remove("ca/index.txt", "ca/index.txt.old", "ca/index.txt.attr"), /does not exist/],
    [
      "an emptied index and reset counters",
      (folder) => ["index.txt", "serial", "crlnumber"].map((name, i) => folder.write(`ca/${name}`, i ? "01\n" : "")),
      /ledger lacks: 0A, 0B, 0C/,
    ],
    ["lost counters", remove("ca/serial", "ca/crlnumber"), /missing or unreadable/],
    ["a garbled counter", edit("ca/serial", "0D", "what"), /missing or unreadable/],
    ["a damaged row", edit("ca/index.txt", /^V\t45/m, "V\tXX"), /index.txt:3 is damaged/],
    ["two rows run together", edit("ca/index.txt", "\n", ""), /index.txt:1 is damaged/],
    [
      "a revocation that was undone",
      edit("ca/index.txt", /^R(\t\w+\t)[^\t]+/, "V$1"),
      /on the CRL, but not revoked in the ledger: 0A/,
    ],
  ])("%s", (_, damage, message) => {
    const folder = usedCa();
    const state = () => [
      folder.read("ca/index.txt").split("\n").sort(),
      folder.read("ca/serial"),
      folder.read("ca/crlnumber"),
    ];
    const sound = state();
    damage(folder);
    const damaged = folder.snapshot();
    folder.refuses("doctor --crl ca.crl", message);
    folder.tool("doctor --crl ca.crl --repair");
    expect(state()).toEqual(sound);
    const backup = readdirSync(folder.file("ca")).find((name) => name.startsWith("backup-"));
    for (const name of ["index.txt", "serial"])
      expect(folder.snapshot()[`ca/${backup}/${name}`]).toBe(damaged[`ca/${name}`]);
  });
});

test("without a CRL, a damaged row still keeps its revocation", () => {
  const folder = usedCa();
  remove("ca/index.txt.old")(folder);
  edit("ca/index.txt", "keyTime", "keyTmie")(folder);
  expect(folder.tool("doctor --repair").stderr).toMatch(/warning: .*no CRL was found/);
  expect([...decodeCrl(folder.tool("ca -gencrl").bytes).entries()].map(({ serial }) => serial)).toEqual([10n, 11n]);
});

test("a revocation survives the loss of both its row and its certificate", () => {
  const folder = usedCa();
  remove("ca/index.txt", "ca/index.txt.old", "ca/newcerts/0A.pem")(folder);
  folder.tool("doctor --crl ca.crl --repair");
  expect(rows(folder)[0]).toMatchObject({ status: "R", serial: "0A", subject: "unknown" });
});

test("a CRL from before a release does not bring the hold back", () => {
  const folder = usedCa();
  folder.tool("ca -release ca/newcerts/0B.pem");
  remove("ca/index.txt")(folder);
  folder.tool("doctor --crl ca.crl --repair");
  expect(rows(folder).map(({ status }) => status)).toEqual(["R", "V", "V"]);
});

test("another CA's CRL is not believed", () => {
  const folder = usedCa();
  folder.tool(["req", "-x509", "-key", "leaf.key", "-subj", `${ORGANIZATION}/CN=Root`, "-out", "fake.pem"]);
  folder.tool("ca -gencrl -cert fake.pem -keyfile leaf.key -out fake.crl");
  folder.refuses("doctor --repair --crl fake.crl", /not signed by this CA/);
});

test("an encrypted key is checked only with its pass phrase, and nothing is asked", () => {
  const folder = newCa();
  folder.write("password", "s3cret\n");
  folder.tool("pkey -in leaf.key -aes256 -passout file:password -out ca/ca.key");
  expect(folder.tool("doctor").stdout).toMatch(/key: present and locked/);
  folder.refuses("doctor --password-file password", /do not match/);
});
