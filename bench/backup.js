// The memory that a backup and a restore take at a million rows. A tenth of the rows are revoked, and on the last CRL.
import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { makeCa, makeRequests } from "./fixtures.js";
import { CERTWRIGHT, run, shown, timed } from "./measure.js";

const ROWS = 1_000_000;
/** Each is a file on a text ledger. They go through in batches, so their number tells only on the time. */
const CERTIFICATES = 20_000;

let prepared;

async function prepare() {
  const folder = makeCa({ rows: ROWS - 1 });
  const tool = (args) => run(folder, CERTWRIGHT, [...args.split(" "), "--config", "openssl.cnf"]);
  run(folder, "sed", ["-i", String.raw`0~10s/^V\t450101000000Z\t/R\t450101000000Z\t250101000000Z/`, "index.txt"]);
  tool(`ca -batch -notext -out new.pem -in ${await makeRequests(1)}`);
  for (let number = 0; number < CERTIFICATES; number++)
    fs.copyFileSync(
      join(folder, "new.pem"),
      join(folder, `newcerts/0${(0x1000000 + number).toString(16).toUpperCase()}.pem`),
    );
  tool("publish");
  tool("backup --to first.tar");
  tool("ca -revoke new.pem");
  tool("publish");
  return folder;
}

/** Restores into `database` with a later CRL, and backs that up again. */
export async function backupBenchmark(database) {
  prepared ??= prepare();
  const folder = await prepared;
  const dir = database.replace(/:.*/, "");
  const restore = timed(folder, [
    CERTWRIGHT,
    "restore",
    "first.tar",
    "--dir",
    dir,
    "--crl",
    "crl.pem",
    "--database",
    database,
  ]);
  const backup = timed(folder, [CERTWRIGHT, "backup", "--config", dir, "--to", "second.tar"]);
  const count = (pattern) =>
    Number(run(folder, "sh", ["-c", `tar -xOf second.tar --wildcards '*/rows-*' | grep -c '${pattern}'`]));
  assert.deepEqual([count("^[VR]"), count("^R")], [ROWS, ROWS / 10]);
  return `backup ${shown(backup)}; restore ${shown(restore)}`;
}
