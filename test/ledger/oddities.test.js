// Whatever OpenSSL records has to be listed, revoked, moved and put on a CRL.
import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { CRL_DATES, caFolders, configure, ORGANIZATION, rows } from "../support/ca-folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";

const newCa = caFolders();
const GENCRL = `ca -gencrl ${CRL_DATES}`;
const LONG = `7${randomBytes(3000).toString("hex").toUpperCase()}F`;
const SERIALS = ["-4321", "4321", "-80", "80", "-01", "00", "-0100", LONG, `-${LONG}`];
const listed = (folder) => JSON.parse(folder.tool("list --json").stdout);

function withOddRows() {
  const folder = newCa();
  const row = (serial, cause = "", expires = "450101000000Z", subject = `/CN=${serial}`) =>
    folder.append("ca/index.txt", `R\t${expires}\t250101000000Z${cause}\t${serial}\tunknown\t${subject}\n`);
  for (const serial of SERIALS) row(serial);
  row("01", ",keyTime,202401010000Z");
  row("02", ",CAkeyTime,20240101000000.5Z");
  row("03", ",keyTime,20240101000000+0100");
  row("04", ",holdInstruction,Hold Instruction Reject");
  row("05", "", "4501010000Z");
  row("06", "", "450101000000+0100");
  row("07", "", undefined, `/CN=${"x".repeat(1024 * 1024 - 4)}`);
  return folder;
}

/** The CRL is OpenSSL's to the byte on the way through `database`, and so is the index at the end. */
function expectRoundTrip(folder, database) {
  const expected = folder.copy().openssl(GENCRL).stdout;
  const records = listed(folder);
  expect(records.map(({ serial }) => serial)).toEqual(rows(folder).map(({ serial }) => serial));
  expect(folder.copy().tool(GENCRL).stdout).toBe(expected);
  folder.tool(["migrate", "--to", database]);
  configure(folder, "root", `database = ${database}`);
  expect(listed(folder)).toEqual(records);
  expect(folder.tool("ca -status -4321").stderr).toContain("-4321=Revoked");
  expect(folder.tool(GENCRL).stdout).toBe(expected);
  folder.tool("migrate --to back");
  expect(folder.read("back/index.txt") === folder.read("ca/index.txt")).toBe(true);
}

describeWith(OPENSSL, "what OpenSSL records", () => {
  test("negative and long serials, odd dates and a huge subject, in text and SQLite", () => {
    expectRoundTrip(withOddRows(), "sqlite:ca/ledger.db");
  });

  describeWith(POSTGRES, "and", () => {
    test("in PostgreSQL", async () => {
      const cluster = await startPostgres();
      onTestFinished(() => cluster.remove());
      expectRoundTrip(withOddRows(), await cluster.createDatabase());
    });
  });

  test("a certificate past our limits is found by its names, rebuilt, moved and revoked", () => {
    const folder = newCa();
    const many = Array.from({ length: 1001 }, (_, arc) => `1.2.3.${arc} = DER:0500`);
    const longOid = `1.2${".200".repeat(600)} = DER:0500`;
    configure(folder, "server", "subjectAltName = DNS:big.test", longOid, ...many);
    folder.openssl("ca -batch -in a.csr -out a.pem");
    expect(listed(folder)).toMatchObject([{ serial: "0A", names: ["big.test"] }]);
    folder.write("openssl.cnf", newCa().read("openssl.cnf"));
    rmSync(folder.file("ca/index.txt"));
    folder.tool("doctor --repair");
    expect(rows(folder)).toMatchObject([{ serial: "0A", subject: `${ORGANIZATION}/CN=a` }]);
    folder.tool("migrate --to sqlite:copy.db");
    folder.copy().tool("ca -revoke a.pem");
    folder.tool("revoke big.test --reason keyCompromise");
    expect(rows(folder)).toMatchObject([{ status: "R" }]);
  });

  test("a repair keeps the revocation in a damaged row, whatever its serial or letter", () => {
    const folder = newCa();
    const damaged = [
      "R\t451301000000Z\t250101000000Z,superseded\t-4321\tunknown\t/CN=a",
      "V\t450101000000Z\t250101000000Z,superseded\t05\tunknown\t/CN=b",
      "\t450101000000Z\t250101000000Z,superseded\t06\tunknown\t/CN=c",
    ];
    folder.write("ca/index.txt", `${damaged.join("\n")}\n`);
    folder.tool("doctor --repair");
    expect(rows(folder)).toMatchObject(
      ["-4321", "05", "06"].map((serial) => ({ status: "R", revocation: "250101000000Z,superseded", serial })),
    );
  });
});
