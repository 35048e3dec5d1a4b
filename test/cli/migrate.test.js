import { rmSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CRL_DATES, caFolders, configure, DATES, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { describeWith } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";

const newCa = caFolders();

/** With a text form, a hold, a release, a row without a certificate and a certificate without a row. */
function usedCa() {
  const folder = newCa();
  folder.tool(`ca -batch ${DATES} -infiles a.csr b.csr`);
  for (const change of [
    "-revoke 0A.pem -crl_hold holdInstructionReject",
    "-revoke 0B.pem -crl_reason certificateHold",
    "-release 0B.pem",
    "-revoke ../ca.pem",
  ]) {
    folder.tool(`ca ${change.replace(" ", " ca/newcerts/")}`);
  }
  folder.write("ca/newcerts/07.pem", "an orphan");
  return folder;
}

const ledgerFiles = (folder, under) =>
  Object.entries(folder.snapshot()).flatMap(([name, text]) =>
    name.startsWith(`${under}/`) && !/\.(old|keep|key|db)$|ca\.pem$|\.state\//.test(name)
      ? [[name.slice(under.length), text]]
      : [],
  );

function suite(newTarget) {
  test("there and back gives the same bytes", async () => {
    const folder = usedCa();
    const target = await newTarget();
    const { stdout, stderr } = folder.tool(["migrate", "--to", target]);
    expect(stdout).toContain(`at openssl.cnf:6, [ root ]: database = ${target}\n`);
    expect(stderr).toContain("copying rows: 3");
    folder.refuses(["migrate", "--to", target], /not empty/);
    configure(folder, "root", `database = ${target}`);
    folder.refuses(["migrate", "--to", target], /in use/);
    folder.refuses("migrate --to ca", /not empty/);
    expect(folder.tool("migrate --to back/again").stdout).toMatch(/new_certs_dir = back\/again\/newcerts/);
    expect(ledgerFiles(folder, "back/again")).toEqual(ledgerFiles(folder, "ca"));
  });

  test("every action of ca gives what it gives on a text ledger", async () => {
    const text = usedCa();
    text.tool("ca -gencrl -out base.crl");
    const sql = text.copy();
    const target = await newTarget();
    sql.tool(["migrate", "--to", target]);
    configure(sql, "root", `database = ${target}`);
    const commands = [
      `${SIGN} -in b.csr`,
      "ca -batch -startdate 100101000000Z -enddate 110101000000Z -in c.csr",
      "ca -status 0C",
      "ca -updatedb",
      "ca -status 0C",
      `${SIGN} -in c.csr`,
      "ca -revoke ca/newcerts/0A.pem -crl_reason keyCompromise",
      "ca -valid ca/newcerts/0B.pem",
      `ca -gencrl ${CRL_DATES}`,
      `ca -gencrl ${CRL_DATES} -crl_delta base.crl`,
    ];
    const [expected, actual] = [text, sql].map((folder) =>
      commands
        .map((args) => folder.run(BIN, args))
        .map(({ status, stdout, stderr }) => [status, stdout, stderr.replace(/hint: .*/, "")]),
    );
    expect(actual).toEqual(expected);
    expect(actual.map(([status]) => status)).toEqual([1, 0, 0, 0, 0, 0, 0, 1, 0, 0]);
  });

  test("a CA with no past starts a new ledger from its counter files; one with a past has to migrate", async () => {
    const [fresh, used] = [newCa(), usedCa()];
    for (const folder of [fresh, used]) configure(folder, "root", `database = ${await newTarget()}`);
    fresh.refuses("ca -status 0A", /there is no ledger/);
    expect(fresh.tool(`${SIGN} -in a.csr`).stderr).toMatch(/warning: a new, empty ledger/);
    expect(fresh.tool("ca -status 0A").stderr).toContain("0A=Valid");
    used.refuses("ca -gencrl", /has issued before\n.*certwright migrate/);
  });

  test("the doctor restores a revocation that the database has lost", async () => {
    const folder = newCa();
    const target = await newTarget();
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    folder.tool(["migrate", "--to", target]);
    folder.tool("ca -revoke a.pem -gencrl -out ca.crl");
    configure(folder, "root", `database = ${target}`);
    folder.refuses("doctor --crl ca.crl", /not revoked in the ledger/);
    expect(folder.tool("doctor --crl ca.crl --repair").stdout).toMatch(
      /^backup .*\nrepaired restored 1 revocation.*\nrepaired set the next CRL number to 02/,
    );
  });
}

describe("SQLite", () => suite(() => "sqlite:ca/ledger.db"));

describeWith(POSTGRES, "PostgreSQL", () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startPostgres();
  });
  afterAll(() => cluster?.remove());
  suite(() => cluster.createDatabase());
});

test.each(["sqlite:new.db", "deep/new/index.txt"])("a failed copy to %s leaves nothing behind", (target) => {
  const folder = usedCa();
  folder.append("ca/index.txt", `${folder.read("ca/index.txt").split("\n")[1]}\n`);
  folder.refuses(`migrate --to ${target}`, /more than one row has the serial 0B/);
  expect(folder.has("deep")).toBe(false);
});

test("a CA can move back into its old folder once the stale index is gone", () => {
  const folder = usedCa();
  const index = folder.read("ca/index.txt");
  folder.tool("migrate --to sqlite:ledger.db");
  configure(folder, "root", "database = sqlite:ledger.db");
  rmSync(folder.file("ca/index.txt"));
  folder.tool("migrate --to ca/index.txt");
  expect(folder.read("ca/index.txt")).toBe(index);
});

test("a password in the URL reaches no message", async () => {
  const server = `127.0.0.1:${await freePort()}`;
  for (const url of [
    `postgres://u:s3cret@${server}/ca`,
    `postgres://${server}/ca?password=s3cret`,
    `postgres://u:s3cret@${server}x/ca`,
  ]) {
    expect(newCa().refuses(["migrate", "--to", url], /\*\*\*/).stderr).not.toContain("s3cret");
  }
});
