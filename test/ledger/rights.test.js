// Who may read and write a ledger, whose its files are, and what a probe says of them.
import fs from "node:fs";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { isDenied } from "../../src/io/failure.js";
import { makeFolder } from "../../src/io/undo.js";
import { writeFiles } from "../../src/io/write.js";
import { openLedger } from "../../src/ledger/open.js";
import { openSqlLedger } from "../../src/ledger/sql/sql-ledger.js";
import { caFolders, configure, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, NAMESPACES } from "../support/peers.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";

const newCa = caFolders();
const IS_ROOT = process.getuid() === 0;
const OWNER = 25001;
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable("it did not fail"),
    (error) => error,
  );
const setSerial = (ledger, serial) => ledger.transact((transaction) => transaction.write({ counters: { serial } }));
const serialOf = (ledger) => ledger.read((view) => view.counter("serial"));

function closedLater(ledger) {
  onTestFinished(() => ledger.close());
  return ledger;
}

function caOn(database) {
  const folder = newCa();
  folder.tool(`${SIGN} -in a.csr -out a.pem`);
  if (database === undefined) return folder;
  folder.tool(["migrate", "--to", database]);
  configure(folder, "root", `database = ${database}`);
  return folder;
}

/** `run` runs certwright as someone who may only read. */
function expectReadable(run) {
  expect(run("list").stdout).toContain("0A");
  expect(run("audit").stdout).toContain("issue");
  expect(run("ca -status 0A").stderr).toContain("0A=Valid");
  run("token list");
}

describe("the probe of a text ledger", () => {
  const open = (folder) =>
    openLedger({
      database: folder.file("ca/index.txt"),
      archive: folder.file("ca/newcerts"),
      serial: folder.file("ca/serial"),
      crlNumber: folder.file("ca/crlnumber"),
    });

  test.each([
    [/damaged row/, (folder) => folder.append("ca/index.txt", "rubbish\n")],
    [/index.txt": no such file/, (folder) => fs.rmSync(folder.file("ca/index.txt"))],
    [/newcerts": no such file/, (folder) => fs.rmSync(folder.file("ca/newcerts"), { recursive: true })],
    [/not one hexadecimal number/, (folder) => folder.write("ca/crlnumber", "damaged")],
    [/interrupted write/, (folder) => folder.write("ca/index.txt.pending", "{")],
    [/audit": it is a symbolic link/, (folder) => fs.symlinkSync("nowhere", folder.file("ca/index.txt.audit"))],
    [/lock": it is not a regular file/, (folder) => fs.mkdirSync(folder.file("ca/index.txt.certwright.lock"))],
  ])("finds %s", async (message, damage) => {
    const folder = newCa();
    const ledger = await open(folder);
    const before = folder.snapshot();
    await ledger.probe();
    expect(folder.snapshot()).toEqual(before);
    damage(folder);
    const error = await failureOf(ledger.probe());
    expect([error.message, isDenied(error)]).toEqual([expect.stringMatching(message), false]);
  });
});

describe("a SQLite file that changes under a process", () => {
  const start = async (path, serial) =>
    closedLater(await openSqlLedger(`sqlite:${path}`, () => ({ counters: { serial } })));

  test("is not made anew once it is removed", async () => {
    const folder = scratch();
    const ledger = await start(folder.file("a ?#%41.db"), 1n);
    await ledger.probe();
    fs.rmSync(folder.file("a ?#%41.db"));
    const uses = [serialOf(ledger), serialOf(ledger), setSerial(ledger, 2n), ledger.probe()];
    for (const error of await Promise.all(uses.map(failureOf)))
      expect(error).toMatchObject({ code: "LEDGER", message: expect.stringContaining("was removed") });
    expect(folder.has("a ?#%41.db")).toBe(false);
  });

  test("is refused once it is replaced, and closing leaves the new one whole", async () => {
    const folder = scratch();
    const ledger = await start(folder.file("ledger.db"), 1n);
    for (const name of fs.readdirSync(folder.path)) fs.rmSync(folder.file(name));
    const successor = await start(folder.file("ledger.db"), 7n);
    await expect(serialOf(ledger)).rejects.toThrow(/was replaced/);
    await ledger.close();
    await setSerial(successor, 8n);
    expect(await serialOf(await start(folder.file("ledger.db")))).toBe(8n);
  });

  test("fails a write during which its log is removed", async () => {
    const folder = scratch();
    const ledger = await start(folder.file("ledger.db"), 1n);
    const writing = ledger.transact(async () => fs.rmSync(folder.file("ledger.db-wal")));
    await expect(writing).rejects.toThrow(/write-ahead log .* was removed/);
  });
});

describeWith(NAMESPACES, "on a read-only mount", () => {
  const reader = (folder) => (args) =>
    folder.succeed("unshare", ["-rm", "sh", "-ec", `mount --bind -o ro ca ca; exec "$0" ${args}`, BIN]);

  test.each([undefined, "sqlite:ca/ledger.db"])("the ledger %s and its tokens are read", (database) => {
    const folder = caOn(database);
    expectReadable(reader(folder));
    folder.tool("token create --name deploy --role viewer");
    expect(reader(folder)("token list").stdout).toContain("deploy");
  });

  test("what is only in SQLite's log is read, with its writer there or in a copy", async () => {
    const folder = caOn("sqlite:ca/ledger.db");
    const ledger = closedLater(await openLedger({ database: `sqlite:${folder.file("ca/ledger.db")}` }));
    // A read that is under way keeps the command from emptying the log.
    await ledger.read(async () => folder.tool("ca -revoke a.pem"));
    expect(fs.statSync(folder.file("ca/ledger.db-wal")).size).toBeGreaterThan(0);
    expect(reader(folder)("ca -status 0A").stderr).toContain("0A=Revoked");
    const copy = folder.copy();
    expect(reader(copy)("ca -status 0A").stderr).toContain("0A=Revoked");
    fs.rmSync(copy.file("ca/ledger.db-shm"));
    expect(reader(copy)("ca -status 0A").stderr).toContain("0A=Revoked");
  });
});

test("a reader of a SQLite file in a folder that it may write leaves nothing there", () => {
  const folder = caOn("sqlite:ca/ledger.db");
  fs.chmodSync(folder.file("ca/ledger.db"), 0o444);
  const limited = IS_ROOT ? "setpriv --bounding-set=-dac_override --inh-caps=-dac_override" : "";
  const before = folder.snapshot();
  expectReadable((args) => folder.succeed("env", `${limited} ${BIN} ${args}`));
  expect(folder.run("env", `${limited} ${BIN} ca -revoke a.pem`).stderr).toMatch(/ledger.db": permission denied/);
  expect(folder.snapshot()).toEqual(before);
});

describeWith(POSTGRES, "PostgreSQL", () => {
  test("a role that may only read does so, and the probe says what it lacks", async () => {
    const cluster = await startPostgres();
    onTestFinished(() => cluster.remove());
    const url = await cluster.createDatabase();
    const folder = caOn(url);
    await closedLater(await openLedger({ database: url })).probe();
    const client = new pg.Client(url);
    await client.connect();
    await client.query("CREATE ROLE reader; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    await client.end();
    for (const [setting, message] of [
      ["role=reader", /lacks INSERT on certwright_entries/],
      ["default_transaction_read_only=on", /is read-only/],
    ]) {
      const limited = new URL(url);
      limited.searchParams.set("options", `-c${setting}`);
      configure(folder, "root", `database = ${limited}`);
      expectReadable((args) => folder.tool(args));
      const ledger = await openLedger({ database: limited.href });
      for (const error of [await failureOf(ledger.probe()), await failureOf(setSerial(ledger, 99n))])
        expect(isDenied(error)).toBe(true);
      await expect(ledger.probe()).rejects.toThrow(message);
      await ledger.close();
    }
  });
});

describe.runIf(IS_ROOT)("what root adds to another user's CA", () => {
  test("is that user's, and as open as the rest, whatever the umask", () => {
    const folder = newCa();
    folder.succeed("chown", `-R ${OWNER}:${OWNER} ca`);
    const script = `umask 077; "$0" ${SIGN} -in a.csr -out a.pem; "$0" ca -revoke a.pem -crl_reason certificateHold
      "$0" ca -release a.pem; "$0" token create --name one --role viewer
      rm ca/index.txt ca/index.txt.audit ca/serial; "$0" doctor --repair
      "$0" migrate --to sqlite:ca/ledger.db; "$0" migrate --to ca/new/copy`;
    folder.succeed("sh", ["-ec", script, BIN]);
    expect(folder.succeed("find", `ca ! -uid ${OWNER} -o ! -gid ${OWNER}`).stdout).toBe("");
    const modes = ["newcerts/0A.pem", "index.txt.released", "ledger.db", "new/copy", "ledger.db.server.db"];
    expect(modes.map((name) => folder.mode(`ca/${name}`))).toEqual([0o644, 0o644, 0o644, 0o755, 0o600]);
  });

  test("ownedLike takes a folder's owner and rights, within what the file or folder allows", () => {
    const folder = scratch();
    const ownedLike = folder.path;
    fs.chownSync(ownedLike, OWNER, OWNER);
    fs.chmodSync(ownedLike, 0o770);
    makeFolder(folder.file("a/b"), { ownedLike, mode: 0o700 });
    writeFiles(
      { path: folder.file("a/open"), data: "", ownedLike },
      { path: folder.file("a/key"), data: "", ownedLike, secret: true },
    );
    expect(["a", "a/b", "a/open", "a/key"].map((name) => folder.mode(name))).toEqual([0o770, 0o700, 0o660, 0o600]);
    expect(folder.succeed("find", `. ! -uid ${OWNER}`).stdout).toBe("");
  });
});
