// A revocation that was published stays so, whatever happens to the ledger and to the CRL's files.
import { chmodSync, copyFileSync, cpSync, rmSync } from "node:fs";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { openAuthority, parseCrl } from "../../src/index.js";
import { listed, newCas } from "../server/fixture.js";
import { caFolders, configure, ORGANIZATION, rows, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";
import { certificatesIn, crlsIn, expectVerdicts, move, REVOKED, runHint, verdict } from "./fixture.js";

const newCa = newCas();
const newOldCa = caFolders();
const OLD_CA = { roots: "ca/ca.pem", crls: "ca/crl.pem" };
const serialsOn = (folder, name) => crlsIn(folder, name)[0].revoked.map(({ serial }) => serial);
const actions = (folder) => JSON.parse(folder.tool("audit --json").stdout).map(({ action }) => action);
const unrevoke = (folder) =>
  folder.write("ca/index.txt", folder.read("ca/index.txt").replace(/^R(\t\w+\t)[^\t]*/gm, "V$1"));

/** a, with serial 0A, is revoked and published. b is valid. */
function oldCaWithRevocation(options = "--reason superseded") {
  const folder = newOldCa();
  for (const name of ["a", "b"]) folder.tool(`${SIGN} -in ${name}.csr -out ${name}.pem`);
  folder.tool(`revoke a.pem ${options}`);
  return folder;
}

describeWith(OPENSSL, "a text index that has lost a revocation", () => {
  test.each([
    [
      "the row is deleted",
      (folder) => folder.write("ca/index.txt", folder.read("ca/index.txt").replace(/^R.*\n/m, "")),
    ],
    ["the row is valid again", unrevoke],
    [
      "the row is only on hold",
      (folder) => folder.write("ca/index.txt", folder.read("ca/index.txt").replace("superseded", "certificateHold")),
    ],
    [
      "the CRL's file is gone too",
      (folder) => {
        unrevoke(folder);
        rmSync(folder.file("ca/crl.pem"));
      },
    ],
  ])("%s: it stays on the CRL, and the warning's command puts it back", (_, lose) => {
    const folder = oldCaWithRevocation();
    lose(folder);
    expect(folder.run(BIN, "doctor").status).toBe(1);
    const { stderr } = folder.tool("publish");
    expect(stderr).toMatch(/lost revocations that were published, of serial 0A/);
    expect(crlsIn(folder, "ca/crl.pem")[0].revoked).toMatchObject([{ serial: "0A", reason: "superseded" }]);
    runHint(folder, stderr);
    expect(rows(folder).find(({ serial }) => serial === "0A").revocation).toMatch(/superseded/);
    expect(folder.tool("publish").stderr).toBe("");
    expectVerdicts(folder, { "a.pem": REVOKED, "b.pem": "OK" }, OLD_CA);
  });

  test("ca -gencrl follows the index, as OpenSSL does, says so, and forgets nothing", () => {
    const folder = oldCaWithRevocation();
    unrevoke(folder);
    for (const _ of [1, 2]) expect(folder.tool("ca -gencrl -out ca/crl.pem").stderr).toMatch(/serial 0A.*LACKS/);
    expect(serialsOn(folder, "ca/crl.pem")).toEqual([]);
    folder.tool("publish");
    expect(serialsOn(folder, "ca/crl.pem")).toEqual(["0A"]);
  });

  test("a CRL that OpenSSL made counts as published", () => {
    const folder = newOldCa();
    folder.openssl(`${SIGN} -in a.csr -out a.pem`);
    folder.openssl("ca -revoke a.pem");
    folder.openssl("ca -gencrl -out ca/crl.pem");
    unrevoke(folder);
    folder.write("ca/crlnumber", "01\n");
    expect(folder.tool("publish").stderr).toMatch(/serial 0A/);
    expect(crlsIn(folder, "ca/crl.pem")).toMatchObject([{ number: "02", revoked: [{ serial: "0A" }] }]);
  });

  test("a released hold is no loss, and a second hold is protected again", () => {
    const folder = oldCaWithRevocation("--reason certificateHold");
    folder.tool("ca -release a.pem");
    expect(folder.tool("publish").stderr).toBe("");
    expect(verdict(folder, "a.pem", OLD_CA)).toBe("OK");
    folder.tool("revoke a.pem --reason certificateHold");
    unrevoke(folder);
    expect(folder.tool("publish").stderr).toMatch(/serial 0A/);
    expect(verdict(folder, "a.pem", OLD_CA)).toBe(REVOKED);
  });

  test("--forget takes a revocation back for good, on record, and only one that exists", () => {
    const folder = oldCaWithRevocation();
    folder.refuses("publish --forget 0B", /0B/);
    folder.write("before.crl", folder.read("ca/crl.pem"));
    folder.tool("publish --forget 0a");
    expect(actions(folder)).toContain("forget");
    folder.write("ca/crl.pem", folder.read("before.crl"));
    expect(folder.tool("publish").stderr).toBe("");
    expect(verdict(folder, "a.pem", OLD_CA)).toBe("OK");
    folder.tool("revoke a.pem");
    unrevoke(folder);
    folder.tool("publish");
    expect(verdict(folder, "a.pem", OLD_CA)).toBe(REVOKED);
  });
});

describeWith(OPENSSL, "a CA that goes back in time", () => {
  test("gets the holds and revocations of a CRL that turns up after the restore, by the doctor's hint", () => {
    const folder = newCa();
    for (const name of ["a", "b"]) folder.tool(`issue ${name}.test`);
    folder.tool("backup --to saved.tar");
    folder.tool("revoke a.test --reason certificateHold");
    folder.tool("revoke b.test");
    move(folder, "pki/crl.pem", "the latest.crl");
    rmSync(folder.file("pki"), { recursive: true });
    folder.tool("restore saved.tar --dir pki");
    const check = ["doctor", "--quiet", "--crl", "the latest.crl"];
    runHint(folder, folder.run(BIN, check).stdout);
    expectVerdicts(folder, { "a.test.pem": REVOKED, "b.test.pem": REVOKED });

    folder.tool("ca -config pki/openssl.cnf -release a.test.pem");
    folder.tool([...check, "--repair"]);
    folder.tool("publish");
    expectVerdicts(folder, { "a.test.pem": "OK", "b.test.pem": REVOKED });
  });

  test("takes its revocations from the file with the whole chain, where that alone is left", () => {
    const folder = newCa();
    folder.tool("issue a.test");
    cpSync(folder.file("pki"), folder.file("older"), { recursive: true });
    folder.tool("revoke a.test");
    rmSync(folder.file("older/crl-chain.pem"));
    cpSync(folder.file("older"), folder.file("pki"), { recursive: true });
    expect(folder.tool("publish").stderr).toMatch(/lost revocations/);
    expect(serialsOn(folder, "pki/crl.pem")).toEqual([certificatesIn(folder, "a.test.pem")[0].serial]);
  });

  test("with an older text ledger, does not issue a serial that is on its CRL", () => {
    const folder = newOldCa();
    cpSync(folder.file("ca"), folder.file("older"), { recursive: true });
    folder.openssl(`${SIGN} -in a.csr -out a.pem`);
    folder.tool("revoke a.pem");
    move(folder, "ca/ca.state", "older/ca.state");
    rmSync(folder.file("ca"), { recursive: true });
    move(folder, "older", "ca");
    expect(folder.tool("issue d.test").stderr).toMatch(/ledger is older/);
    folder.tool("publish");
    expectVerdicts(folder, { "a.pem": REVOKED, "d.test.pem": "OK" }, OLD_CA);
  });
});

describeWith(OPENSSL, "an older SQLite ledger", () => {
  test("loses no revocation, lowers no CRL number, and after the repair uses no serial again", () => {
    const folder = newOldCa();
    folder.tool("migrate --to sqlite:ca/ledger.db");
    configure(folder, "root", "database = sqlite:ca/ledger.db");
    folder.tool(`${SIGN} -in a.csr -out a.pem`);
    copyFileSync(folder.file("ca/ledger.db"), folder.file("older.db"));
    for (const name of ["b", "c"]) folder.tool(`${SIGN} -in ${name}.csr -out ${name}.pem`);
    for (const name of ["a", "b"]) folder.tool(`revoke ${name}.pem`);
    const [before] = crlsIn(folder, "ca/crl.pem");
    move(folder, "older.db", "ca/ledger.db");

    const { stderr } = folder.tool("ca -gencrl -out ca/crl.pem");
    expect(stderr).toMatch(/0A.*0B/);
    expectVerdicts(folder, { "a.pem": REVOKED, "b.pem": REVOKED, "c.pem": "OK" }, OLD_CA);
    expect(BigInt(`0x${crlsIn(folder, "ca/crl.pem")[0].number}`)).toBeGreaterThan(BigInt(`0x${before.number}`));
    expect(folder.run(BIN, "doctor").status).toBe(1);
    runHint(folder, stderr);
    folder.tool("issue d.test");
    expect(BigInt(`0x${certificatesIn(folder, "d.test.pem")[0].serial}`)).toBeGreaterThan(0x0cn);
  });
});

describeWith(OPENSSL, "a SQL ledger that is missing", () => {
  test("is never started afresh, and the hint's command starts one from the CRL", () => {
    const folder = newCa();
    folder.tool("issue a.test");
    folder.tool("revoke a.test");
    rmSync(folder.file("pki/ledger.db"));
    for (const command of [
      "issue b.test",
      "publish",
      "list",
      "ca -config pki/openssl.cnf -gencrl",
      "serve --port 0 --http-port 0",
    ])
      folder.refuses(command, /no ledger in .* has had one/);
    folder.run(BIN, "doctor --repair --crl pki/crl.pem");
    folder.tool("issue b.test");
    folder.tool("publish");
    expectVerdicts(folder, { "a.test.pem": REVOKED, "b.test.pem": "OK" });
  });

  test("is missed for its server's database alone, in a folder that the first release left", () => {
    const folder = newCa();
    folder.tool("token create --name one --role viewer");
    for (const name of ["ledger.db", "ca.state", "crl.pem"]) rmSync(folder.file(`pki/${name}`), { recursive: true });
    folder.refuses("publish", /server\.db shows that this CA has had one/);
  });

  test("is not replaced by another CA's", () => {
    const folder = newCa();
    folder.tool("init --name Tui --no-password --dir other");
    copyFileSync(folder.file("other/ledger.db"), folder.file("pki/ledger.db"));
    for (const command of ["issue b.test", "publish", "list"]) folder.refuses(command, /another CA's ledger/);
    folder.refuses("init --no-password --dir third --database sqlite:other/ledger.db", /another CA's ledger/);
  });
});

describeWith(POSTGRES, "a PostgreSQL ledger", () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startPostgres();
  });
  afterAll(() => cluster?.remove());

  test("is not started afresh when the search path changes, and serves no second CA", async () => {
    const folder = scratch();
    const database = await cluster.createDatabase();
    folder.tool(["init", "--no-password", "--database", database]);
    folder.tool("issue a.test");
    folder.tool("revoke a.test");
    folder.refuses(["init", "--no-password", "--dir", "other", "--database", database], /another CA's ledger/);
    const elsewhere = { env: { PGOPTIONS: "-c search_path=elsewhere" } };
    for (const command of ["publish", "issue b.test"]) folder.refuses(command, /has had one.*search path/s, elsewhere);
    expect(listed(folder)).toMatchObject([{ status: "revoked" }]);
  });

  test("is given up by a CA that is open, once it has become another CA's", async () => {
    const folder = scratch();
    const database = await cluster.createDatabase();
    folder.tool(["init", "--no-password", "--database", database]);
    const authority = await openAuthority({ config: folder.file("pki/openssl.cnf") });
    onTestFinished(() => authority.close());
    await authority.crl();
    const client = new pg.Client(database);
    await client.connect();
    await client.query("DROP SCHEMA public CASCADE; CREATE SCHEMA public").finally(() => client.end());
    folder.tool(["init", "--no-password", "--dir", "other", "--database", database]);
    await expect(authority.crl()).rejects.toThrow(/another CA's ledger/);
    await expect.poll(() => authority.list().catch(String), { timeout: 30_000 }).toMatch(/another CA's ledger/);
  });
});

describeWith(OPENSSL, "another issuer's CRL", () => {
  function withSecondCa(...lines) {
    const folder = oldCaWithRevocation();
    folder.tool([
      "req",
      "-x509",
      "-key",
      "leaf.key",
      "-subj",
      `${ORGANIZATION}/CN=Second`,
      "-days",
      "9000",
      "-out",
      "ca/second.pem",
    ]);
    for (const [name, text] of Object.entries({ "second.txt": "", "second.serial": "F0\n", "second.number": "01\n" }))
      folder.write(`ca/${name}`, text);
    const section = /\[ root \][^[]*/.exec(folder.read("openssl.cnf"))[0].split("\n").slice(1);
    const own = ["database = $dir/second.txt", "serial = $dir/second.serial", "crlnumber = $dir/second.number"];
    configure(
      folder,
      "second",
      ...section,
      ...own,
      "certificate = $dir/second.pem",
      "private_key = leaf.key",
      ...lines,
    );
    return folder;
  }
  const issuersIn = (folder, name) => crlsIn(folder, name).map(({ issuer }) => issuer.split("=").at(-1));

  test("stays in the usual file when a second CA shares the folder", () => {
    const folder = withSecondCa();
    const before = folder.read("ca/crl.pem");
    const { crls } = JSON.parse(folder.tool("publish --section second --json").stdout);
    expect(folder.read("ca/crl.pem")).toBe(before);
    expect(issuersIn(folder, crls[0].file)).toEqual(["Second"]);
  });

  test("stays in a file that both CAs name, whichever command writes it", () => {
    const folder = withSecondCa("crl = $dir/crl.pem");
    for (const command of ["publish --section second", "publish", "ca -name second -gencrl -out ca/crl.pem"]) {
      folder.tool(command);
      expect(issuersIn(folder, "ca/crl.pem").sort()).toEqual(["Root", "Second"]);
      expect(verdict(folder, "a.pem", OLD_CA)).toBe(REVOKED);
    }
  });

  test("stays in a DER file, which has no room for ours", () => {
    const folder = withSecondCa("crl = $dir/one.crl");
    folder.openssl("crl -in ca/crl.pem -outform DER -out ca/one.crl");
    expect(folder.run(BIN, "publish --section second")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/room for one/),
    });
    expect(parseCrl(folder.bytes("ca/one.crl")).issuer).toMatch(/Root$/);
  });

  test("comes second once ca -cert has brought a new issuer to the index", () => {
    const folder = withSecondCa();
    folder.tool("ca -cert ca/second.pem -keyfile leaf.key -gencrl -out ca/crl.pem");
    expect(issuersIn(folder, "ca/crl.pem")).toEqual(["Second", "Root"]);
  });
});

describeWith(OPENSSL, "a CRL file that holds the CA's certificate too", () => {
  test("keeps it", () => {
    const folder = oldCaWithRevocation();
    folder.write("ca/crl.pem", folder.read("ca/ca.pem") + folder.read("ca/crl.pem"));
    for (const command of ["revoke b.pem", "publish"]) folder.tool(command);
    expect(folder.run("openssl", "verify -crl_check -CAfile ca/crl.pem b.pem").stderr).toContain(REVOKED);
  });
});

describeWith(OPENSSL, "a CRL's dates", () => {
  test("start a little in the past, and one from a clock that ran ahead is replaced", () => {
    const folder = oldCaWithRevocation();
    expect(Date.now() - crlsIn(folder, "ca/crl.pem")[0].thisUpdate).toBeGreaterThan(30_000);
    folder.tool("ca -gencrl -crl_lastupdate 440101000000Z -crl_nextupdate 440201000000Z -out ca/crl.pem");
    runHint(folder, folder.run(BIN, "doctor --quiet").stdout);
    expectVerdicts(folder, { "a.pem": REVOKED, "b.pem": "OK" }, OLD_CA);
    folder.tool("doctor --quiet");
  });

  test("that have passed get a hint that works from any folder, for any configuration's name", () => {
    const folder = scratch();
    const config = ["--config", "the ca's/openssl.cnf"];
    folder.tool(["init", "--no-password", "--dir", "the ca's"]);
    const dates = ["-crl_lastupdate", "200101000000Z", "-crl_nextupdate", "200201000000Z"];
    folder.tool(["ca", "-config", config[1], "-gencrl", ...dates, "-out", "the ca's/crl.pem"]);
    const { status, stdout } = folder.run(BIN, ["doctor", "--quiet", ...config]);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/run certwright publish --config/)]);
    runHint(folder, stdout);
    folder.tool(["doctor", "--quiet", ...config]);
  });
});

describeWith(OPENSSL, "revoke", () => {
  test("finishes the job after a stop, and names the valid certificates with that name or key", () => {
    const folder = newCa();
    folder.tool("issue a.test");
    folder.write("old.pem", folder.read("a.test.pem"));
    folder.tool("renew a.test.pem");
    folder.tool("ca -config pki/openssl.cnf -revoke old.pem");
    expect(folder.run(BIN, "doctor").status).toBe(1);
    const { stdout, stderr } = folder.tool("revoke old.pem");
    expect(stdout + stderr).toContain(certificatesIn(folder, "a.test.pem")[0].serial);
    expectVerdicts(folder, { "old.pem": REVOKED, "a.test.pem": "OK" });

    folder.tool("revoke old.pem --reason keyCompromise");
    expectVerdicts(folder, { "old.pem": REVOKED, "a.test.pem": REVOKED });
    folder.openssl("req -new -key a.test.key -subj /CN=b.test -out b.csr");
    folder.refuses("issue b.test --csr b.csr", /compromise/);
  });
});

describe("the doctor fails on", () => {
  test.each([
    [
      "a CRL whose distribution point is not the certificates'",
      (folder) => {
        configure(folder, "root", "crl_extensions = crl");
        configure(folder, "server", "crlDistributionPoints = URI:http://pki.test/one.crl");
        configure(folder, "crl", "issuingDistributionPoint = critical, @point");
        configure(folder, "point", "fullname = URI:http://pki.test/two.crl");
      },
      /distribution point/i,
    ],
    [
      "a password in a configuration that others may read",
      (folder) => {
        configure(folder, "req", "input_password = tui");
        chmodSync(folder.file("openssl.cnf"), 0o644);
      },
      /may read the password in/,
    ],
    [
      "a server's database that others may read",
      (folder) => {
        folder.tool("token create --name one --role viewer");
        chmodSync(folder.file("ca/index.txt.server.db"), 0o644);
      },
      /server's secrets/,
    ],
    [
      "a server's database that is damaged",
      (folder) => folder.write("ca/index.txt.server.db", "junk"),
      /not a database/,
    ],
    [
      "a CRL that clients refuse, in a file that the configuration does not name",
      (folder) => {
        configure(folder, "odd", "1.2.3.4 = critical, DER:0500");
        folder.tool("ca -gencrl -crlexts odd -out elsewhere.crl");
      },
      /refuse the last CRL.*critical/,
    ],
    [
      "a CA that may not sign CRLs",
      (folder) => {
        configure(folder, "authority", "keyUsage = keyCertSign");
        folder.tool([
          "req",
          "-x509",
          "-key",
          "ca/ca.key",
          "-subj",
          `${ORGANIZATION}/CN=Root`,
          "-days",
          "9000",
          "-out",
          "ca/ca.pem",
        ]);
        expect(folder.tool("publish").stderr).toMatch(/lacks cRLSign/);
      },
      /cRLSign/,
    ],
  ])("%s", (_, spoil, message) => {
    const folder = newOldCa();
    spoil(folder);
    expect(folder.run(BIN, "doctor --quiet")).toMatchObject({ status: 1, stdout: expect.stringMatching(message) });
  });
});

describeWith(OPENSSL, "the doctor's hint mends", () => {
  test("a file with the whole chain that lacks the root's CRL, and a CRL file that is gone", () => {
    const folder = newCa();
    folder.tool("issue a.test");
    move(folder, "pki/crl.pem", "pki/crl-chain.pem");
    const { status, stdout } = folder.run(BIN, "doctor");
    expect([status, stdout]).toEqual([1, expect.stringMatching(/no current CRL of .*Root.*crl.pem does not exist/s)]);
    runHint(folder, stdout);
    expect(verdict(folder, "a.test.pem")).toBe("OK");
    expect(folder.tool("doctor").stdout).not.toMatch(/^warning/m);
  });

  test("an expired CRL that went elsewhere", () => {
    const folder = newOldCa();
    folder.tool("ca -gencrl -crl_lastupdate 200101000000Z -crl_nextupdate 200201000000Z -out elsewhere.crl");
    const { stdout } = folder.tool("doctor");
    expect(stdout).toMatch(/^warning +CRL: .* expired on Feb +1/m);
    runHint(folder, stdout);
    expect(folder.tool("doctor").stdout).toMatch(/^ok +CRL/m);
  });
});

test("the doctor warns of a password file that every user may read", () => {
  const folder = newOldCa();
  folder.write("password.txt", "tui\n");
  chmodSync(folder.file("password.txt"), 0o644);
  expect(folder.tool("doctor --password-file password.txt").stdout).toMatch(/^warning .* password in password.txt/m);
});
