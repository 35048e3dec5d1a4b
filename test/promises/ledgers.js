// Runs a suite on each kind of ledger, and checks what must hold of a CA after anything has happened to it.
import { afterAll, beforeAll, describe, expect } from "vitest";
import { openLedger } from "../../src/ledger/open.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { caFolders, configure } from "../support/ca-folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";

/** `suite` gets a function that makes a fresh CA on that ledger. */
export function onEveryLedger(suite) {
  const newFolder = caFolders();
  const onDatabase = (makeTarget) => async () => {
    const folder = newFolder();
    const database = await makeTarget(folder);
    folder.tool(["migrate", "--to", database]);
    configure(folder, "root", `database = ${database}`);
    return Object.assign(folder, { location: { database } });
  };

  describeWith(OPENSSL, "text ledger", () =>
    suite(async () => {
      const folder = newFolder();
      const location = { database: folder.file("ca/index.txt"), archive: folder.file("ca/newcerts") };
      return Object.assign(folder, { location, isText: true });
    }),
  );
  describe("SQLite ledger", () => suite(onDatabase((folder) => `sqlite:${folder.file("ca/ledger.db")}`)));
  describeWith(POSTGRES, "PostgreSQL ledger", () => {
    let cluster;
    beforeAll(async () => {
      cluster = await startPostgres();
    });
    afterAll(() => cluster?.remove());
    suite(onDatabase(() => cluster.createDatabase()));
  });
}

/** Every entry, with the certificate that the archive has for it. */
export async function recorded(folder) {
  const ledger = await openLedger(folder.location);
  const read = async (view) => {
    const entries = [];
    for await (const batch of view.entries()) entries.push(...batch);
    for (const entry of entries) entry.archive = await view.archived(entry.serial);
    return entries;
  };
  return ledger.read(read).finally(() => ledger.close());
}

/** No serial is there twice, each of `outputs` that exists is whole and on record, the audit trail agrees, and the doctor finds nothing. */
export async function expectSound(folder, outputs) {
  folder.tool("doctor");
  const entries = await recorded(folder);
  expect(new Set(entries.map(({ serial }) => serial)).size).toBe(entries.length);
  folder.tool("audit --verify");
  const trail = JSON.parse(folder.tool("audit --json").stdout);
  const audited = (wanted) =>
    trail.filter(({ action }) => action === wanted).map(({ object }) => BigInt(`0x${object}`));
  expect(audited("issue")).toEqual(entries.map(({ serial }) => serial));
  expect(audited("revoke").sort()).toEqual(
    entries.flatMap(({ serial, revocation }) => (revocation ? [serial] : [])).sort(),
  );
  for (const name of outputs.filter((output) => folder.has(output))) {
    const { serial } = decodeCertificate(folder.bytes(name));
    expect(entries.find((entry) => entry.serial === serial)?.archive, name).toEqual(folder.bytes(name));
  }
  return entries;
}

export function expectOpensslCanRead(folder) {
  if (folder.isText) folder.openssl("ca -gencrl");
}
