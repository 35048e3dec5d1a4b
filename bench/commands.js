// certwright's commands beside OpenSSL's, and beside themselves at another size.
import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { copiesOf, makeCa, makeRequests } from "./fixtures.js";
import { CERTWRIGHT, compare, run, shown } from "./measure.js";

const CA = ["ca", "-config", "openssl.cnf"];
const SIGN = [...CA, "-batch", "-notext", "-out", "out.pem"];
const MILLION = 1_000_000;

/** With grep, since an index of ten million rows is too long for a string. */
function countRows(folder, pattern) {
  return Number(run(folder, "grep", ["-c", pattern, "index.txt"]));
}

async function batch(count, key) {
  const check = (folder) => {
    const archived = fs.readdirSync(join(folder, "newcerts")).map((name) => `newcerts/${name}`);
    assert.equal(countRows(folder, "^V"), count);
    assert.equal(run(folder, "openssl", ["verify", "-CAfile", "ca.pem", ...archived]).match(/: OK$/gm).length, count);
  };
  return { prepare: copiesOf(makeCa({ key })), args: [...SIGN, "-infiles", ...(await makeRequests(count))], check };
}

async function signOne(rows) {
  const check = (folder) => {
    assert.equal(countRows(folder, "^V"), rows + 1);
    run(folder, "openssl", ["verify", "-CAfile", "ca.pem", "out.pem"]);
  };
  return { prepare: copiesOf(makeCa({ rows })), args: [...SIGN, "-in", ...(await makeRequests(1))], check };
}

async function revokeOne(rows) {
  const original = makeCa({ rows });
  run(original, CERTWRIGHT, [...SIGN, "-in", ...(await makeRequests(1))]);
  const check = (folder) =>
    assert.deepEqual([countRows(folder, "^V"), countRows(folder, "^R.*\t10000000\t")], [rows, 1]);
  return { prepare: copiesOf(original), args: [...CA, "-revoke", "out.pem"], check };
}

/** `lastBy` is the program that made the CA's last CRL, in crl.pem. One more certificate has been revoked since. */
function makeCrl(rows, lastBy) {
  const original = makeCa({ rows, revoked: true });
  const args = [...CA, "-gencrl", "-out", "crl.pem"];
  if (lastBy) {
    run(original, lastBy, args);
    const row = "R\t450101000000Z\t250601000000Z,superseded\t2000000001\tunknown\t/O=Bench/CN=new.example.test\n";
    fs.appendFileSync(join(original, "index.txt"), row);
  }
  const check = (folder) => {
    // OpenSSL verifies the signature and lists the serials, which all have ten digits and so sort as text.
    const serials = "openssl crl -in crl.pem -CAfile ca.pem -noout -text 2>verdict | grep 'Serial Number' >serials";
    const printed = run(folder, "sh", [
      "-ec",
      `${serials}; LC_ALL=C sort -cu serials; wc -l <serials; cat verdict; rm serials`,
    ]);
    assert.equal(printed, `${lastBy ? rows + 1 : rows}\nverify OK\n`);
  };
  return { prepare: copiesOf(original), args, check };
}

const by = (program, work) => ({ ...work, command: [program, ...work.args] });

function besideOpenssl(work, rounds) {
  const { summaries, ratio } = compare([by("openssl", work), by(CERTWRIGHT, work)], rounds);
  return `openssl ${shown(summaries[0])}; certwright ${shown(summaries[1])}; ${ratio.toFixed(2)} times as fast`;
}

function tenfold(small, large) {
  const { summaries, ratio } = compare([by(CERTWRIGHT, large), by(CERTWRIGHT, small)], 3);
  return `${shown(summaries[1])} grows to ${shown(summaries[0])}; ${ratio.toFixed(1)} times the time`;
}

async function atStart() {
  const work = await signOne(0);
  const { summaries, ratio } = compare(
    [by(CERTWRIGHT, work), { prepare: work.prepare, command: [process.execPath, "-e", "0"] }, by("openssl", work)],
    41,
  );
  return `openssl ${shown(summaries[2])}; certwright ${shown(summaries[0])}; node -e 0 ${shown(summaries[1])}; ${ratio.toFixed(2)} times Node's start`;
}

/** `newDatabase` gives the value of `database` for an empty ledger. */
export async function onDatabase(newDatabase) {
  const [rounds, requests] = [11, await makeRequests(11)];
  const sides = [];
  for (const rows of [MILLION, 1000]) {
    const [folder, database, queue] = [makeCa({ rows }), await newDatabase(), [...requests]];
    run(folder, CERTWRIGHT, ["migrate", "--config", "openssl.cnf", "--to", database]);
    fs.appendFileSync(join(folder, "openssl.cnf"), `[ main ]\ndatabase = ${database}\n`);
    const prepare = () => {
      fs.copyFileSync(join(folder, queue.pop()), join(folder, "in.csr"));
      return folder;
    };
    const check = () =>
      run(folder, CERTWRIGHT, [...CA, "-status", "10000000"]) +
      run(folder, "openssl", ["verify", "-CAfile", "ca.pem", "out.pem"]);
    sides.push({ prepare, command: [CERTWRIGHT, ...SIGN, "-in", "in.csr"], check });
  }
  const { summaries, ratio } = compare(sides, rounds);
  return `1,000 rows ${shown(summaries[1])}; 1,000,000 rows ${shown(summaries[0])}; ${ratio.toFixed(2)} times the time`;
}

export const COMMAND_BENCHMARKS = {
  "batch-p256": async () => besideOpenssl(await batch(5000), 3),
  "batch-rsa": async () => besideOpenssl(await batch(5000, "rsa:2048"), 3),
  "sign-large": async () => besideOpenssl(await signOne(MILLION), 3),
  "revoke-large": async () => besideOpenssl(await revokeOne(MILLION), 3),
  "crl-large": () => besideOpenssl(makeCrl(MILLION, CERTWRIGHT), 3),
  "crl-large-after-openssl": () => besideOpenssl(makeCrl(MILLION, "openssl"), 3),
  "sign-empty": atStart,
  "sign-sqlite": () => onDatabase(() => "sqlite:ledger.db"),
  "growth-batch": async () => tenfold(await batch(5000), await batch(50_000)),
  "growth-sign": async () => tenfold(await signOne(MILLION), await signOne(10 * MILLION)),
  "growth-revoke": async () => tenfold(await revokeOne(MILLION), await revokeOne(10 * MILLION)),
  "growth-crl": () => tenfold(makeCrl(MILLION), makeCrl(10 * MILLION)),
};
