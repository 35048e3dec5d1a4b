// A server's state as the first release left it, before anything has upgraded it.
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { openDatabase } from "../../src/ledger/sql/sql-ledger.js";
import { enrolToken } from "./est-fixture.js";
import { newCas, newToken } from "./fixture.js";

const newCa = newCas();

const FIRST_COLUMNS = {
  secrets: "name value",
  crls: "kind made_from content",
  used_nonces: "nonce expires",
  eab_keys: "id secret used_by",
  accounts: "id thumbprint jwk status contact binding",
  orders: "id account status expires identifiers replaces replaced_serial serial public_key claimed error",
  outcomes: "order_id place status challenge at error",
  tokens: "hash name role created expires revoked unrecorded",
  sessions: "hash token expires",
  server_schema: "version",
};

async function caOfFirstRelease() {
  const folder = newCa();
  newToken(folder, "deploy", "operator");
  const file = readdirSync(folder.file("pki"), { recursive: true }).find((name) => name.endsWith(".server.db"));
  const state = await openDatabase(`sqlite:${folder.file(`pki/${file}`)}`);
  await state.write(async (connection) => {
    for (const name of await connection.tableNames()) {
      const columns = FIRST_COLUMNS[name.replace("certwright_", "")]?.split(" ");
      if (columns) await connection.query(`CREATE TABLE kept AS SELECT ${columns} FROM ${name}`);
      await connection.query(`DROP TABLE ${name}`);
      if (columns) await connection.query(`ALTER TABLE kept RENAME TO ${name}`);
    }
    await connection.query("DELETE FROM certwright_server_schema WHERE version > 1");
  });
  await state.close();
  return folder;
}

const tokensOf = (folder, more = "") =>
  JSON.parse(folder.tool(`token list --json ${more}`).stdout).map(({ name, status }) => `${name} ${status}`);

test("it is listed, backed up and restored as it is, and upgraded by the first change", async () => {
  const folder = await caOfFirstRelease();
  expect(tokensOf(folder)).toEqual(["deploy active"]);
  folder.tool("backup --to b.tar");
  folder.tool("restore b.tar --dir other");
  expect(tokensOf(folder, "--config other")).toEqual(["deploy active"]);
  enrolToken(folder, "web", "--names web.example.test");
  expect(tokensOf(folder)).toEqual(["deploy active", "web active"]);
});

test("it moves with the ledger", async () => {
  const folder = await caOfFirstRelease();
  folder.tool("migrate --to sqlite:moved.db");
  expect(tokensOf(folder)).toEqual(["deploy active"]);
});
