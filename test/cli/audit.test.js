import { createHash } from "node:crypto";
import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { openAuthority, parseCertificate } from "../../src/index.js";
import { openSqlite } from "../../src/ledger/sqlite-driver.js";
import { caFolders, configure, ORGANIZATION, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";

const newCa = caFolders();
const TRAIL = "ca/index.txt.audit";
const trailOf = (folder) => JSON.parse(folder.tool("audit --json").stdout);
const headOf = (folder) => folder.tool("audit --verify").stdout.trim().split("\n").at(-1);

function usedCa() {
  const folder = newCa();
  folder.tool(`${SIGN} -out a.pem -infiles a.csr b.csr`);
  folder.tool("ca -revoke a.pem -crl_reason certificateHold -gencrl");
  folder.tool("ca -release a.pem");
  return folder;
}

test("every front door records who did what, and when", async () => {
  const started = Date.now() - 1000;
  const folder = usedCa();
  folder.tool("issue a.test b.test", { env: { SUDO_USER: "operator" } });
  const ca = await openAuthority({ config: folder.file("openssl.cnf") });
  await ca.revoke("0B", { reason: "superseded" }).finally(() => ca.close());

  const trail = trailOf(folder);
  expect(trail.map(({ sequence, action, object }) => `${sequence} ${action} ${object}`)).toEqual([
    "1 issue 0A",
    "2 issue 0B",
    "3 revoke 0A",
    "4 crl 01",
    "5 release 0A",
    "6 issue 0C",
    "7 revoke 0B",
  ]);
  const fingerprint = createHash("sha256")
    .update(parseCertificate(folder.bytes("a.test.pem")).der)
    .digest("hex");
  expect(trail[5].detail).toBe(`sha256 ${fingerprint}; ${ORGANIZATION}/CN=a.test; a.test, b.test`);
  expect(trail[5].actor).toMatch(/^user:.+@.+ \(sudo by operator\)$/);
  expect(trail[6].detail).toBe(`superseded; ${ORGANIZATION}/CN=b`);
  expect(trail.every(({ at }) => Date.parse(at) >= started && Date.parse(at) <= Date.now())).toBe(true);
});

test("each hash is the one that the manual describes", () => {
  const folder = usedCa();
  let previous = "0".repeat(64);
  for (const line of folder.read(TRAIL).trimEnd().split("\n")) {
    previous = createHash("sha256")
      .update(`${previous}\t${line.slice(0, -65)}`)
      .digest("hex");
    expect(line.slice(-64)).toBe(previous);
  }
  expect(headOf(folder)).toBe(previous);
});

test.each([
  ["an edited entry", (lines) => lines.with(1, lines[1].replace("CN=b", "CN=x")), /entry 2 has been changed/],
  ["a removed entry", (lines) => lines.toSpliced(2, 1), /entry 3 is missing/],
  ["a removed first entry", (lines) => lines.slice(1), /entry 1 is missing/],
  ["two entries swapped", ([a, b, ...rest]) => [b, a, ...rest], /entry 1 is missing/],
  ["a damaged last entry", (lines) => lines.with(-1, "rubbish"), /entry 5 is damaged/],
  ["megabytes of zeros", (lines) => [...lines, "\0".repeat(3e6)], /entry 6 is damaged/],
])("--verify finds %s, and the CA goes on", (_, edit, message) => {
  const folder = usedCa();
  folder.write(TRAIL, `${edit(folder.read(TRAIL).trimEnd().split("\n")).join("\n")}\n`);
  folder.tool(`${SIGN} -in c.csr`);
  folder.refuses("audit --verify", message);
  expect(folder.run(BIN, "doctor")).toMatchObject({ status: 1, stdout: expect.stringMatching(message) });
});

test("only --head finds a trail that was cut short, even after more has been added", () => {
  const folder = usedCa();
  const head = headOf(folder);
  folder.tool("ca -gencrl");
  folder.tool(`audit --verify --head ${head.toUpperCase()}`);
  folder.write(TRAIL, folder.read(TRAIL).replace(/(.*\n){2}$/, ""));
  folder.tool("ca -gencrl");
  folder.tool("audit --verify");
  folder.refuses(`audit --verify --head ${head}`, /cut short or written anew/);
  folder.refuses("audit --verify --head abc", /64 hexadecimal/);
});

test("an editor's line ends and byte-order mark change nothing", () => {
  const folder = usedCa();
  folder.write(TRAIL, `\uFEFF${folder.read(TRAIL).trimEnd().replaceAll("\n", "\r\n")}`);
  folder.tool("ca -gencrl");
  expect(folder.tool("audit --verify").stdout).toMatch(/whole: 6 entries/);
});

test("a name cannot forge an entry or drive the terminal", () => {
  const folder = newCa();
  chmodSync(folder.file("ca/index.txt"), 0o640);
  folder.tool([...SIGN.split(" "), "-in", "a.csr", "-subj", `${ORGANIZATION}/CN=a\n2\tb\x1b[2J\u009b\u202e`]);
  expect(folder.tool("audit").stdout).toMatch(/^[ -~]+\n$/);
  expect(folder.mode(TRAIL)).toBe(0o640);
});

test("the trail moves with the ledger, and an edited SQL row is found", async () => {
  const folder = usedCa();
  const head = headOf(folder);
  folder.tool("migrate --to sqlite:ca/ledger.db");
  configure(folder, "root", "database = sqlite:ca/ledger.db");
  folder.tool("ca -gencrl");
  folder.tool(`audit --verify --head ${head}`);
  const database = await openSqlite(folder.file("ca/ledger.db"));
  database.exec("UPDATE certwright_audit SET line = replace(line, 'certificateHold', 'superseded')");
  database.close();
  folder.refuses("audit --verify", /entry 3 has been changed/);
});

test("a ledger with certificates and no trail is pointed out", () => {
  const folder = usedCa();
  folder.write(TRAIL, "");
  expect(folder.tool("audit --verify").stderr).toMatch(/certificates but no trail/);
});
