// Backups that are damaged, or made to do harm.
import fs from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { restoreCa } from "../../src/ca/backup/restore.js";
import { newToken } from "../server/fixture.js";
import { Folder, scratch } from "../support/folder.js";
import { backupOf, membersOf } from "./fixture.js";

const original = new Folder();
afterAll(() => original.remove());
beforeAll(() => {
  original.tool("init --name Tui --no-password");
  original.tool("issue a.test");
  newToken(original, "ops", "viewer");
  original.tool("backup --to b.tar");
});

function restore(folder, bytes) {
  folder.write("b.tar", bytes);
  const operator = { passphrase: async () => [], warn() {} };
  return restoreCa(folder.file("b.tar"), { folder: folder.file("new/ca"), crls: [], operator, progress() {} });
}

async function expectRefused(folder, bytes, message = /./) {
  const error = await restore(folder, bytes).catch((failure) => failure);
  expect(error).toBeInstanceOf(CertwrightError);
  expect(error.message).toMatch(message);
  expect(fs.readdirSync(folder.path)).toEqual(["b.tar"]);
}

test("a backup that is cut short, lengthened or altered anywhere is refused", async () => {
  const folder = scratch();
  const bytes = original.bytes("b.tar");
  for (let at = 0; at < bytes.length; at += 512) await expectRefused(folder, bytes.subarray(0, at));
  for (let at = bytes.length - 1; at >= 0; at -= 101) {
    const altered = Buffer.from(bytes);
    altered[at] ^= 1;
    await expectRefused(folder, altered);
  }
  await expectRefused(folder, Buffer.concat([bytes, Buffer.alloc(512)]), /altered/);
});

const adding = (member) => (members) => [...members, member];
const changing = (pattern, change) => (members) =>
  members.map((member) => (pattern.test(member.name) ? { ...member, data: change(member.data.toString()) } : member));
const repeating = (pattern) => (members) =>
  members.flatMap((member) => (pattern.test(member.name) ? [member, member] : [member]));
const configured = (lines) => changing(/openssl.cnf/, (text) => `${text}${lines}\n`);
const described = (changes) => changing(/backup.json/, (text) => JSON.stringify({ ...JSON.parse(text), ...changes }));
const TYPE = 156;

test("one that is only packed anew is restored", async () => {
  const { published } = await restore(scratch(), backupOf(membersOf(original.bytes("b.tar"))));
  expect(published).toHaveLength(2);
});

test.each([
  ["a path that climbs", adding({ name: "ca/../../escaped" }), /no place/],
  ["a long one", adding({ name: `ca/${"a".repeat(120)}/../../../escaped` }), /no place/],
  ["an absolute path", adding({ name: "ca//escaped" }), /no place/],
  ["a path by its prefix", adding({ name: "ca/escaped", patch: { 345: ".." } }), /no place/],
  ["a symbolic link", adding({ name: "ca/link", patch: { [TYPE]: "2.." } }), /not a regular file/],
  ["a hard link", adding({ name: "ca/link", patch: { [TYPE]: "1ca/ca.pem" } }), /not a regular file/],
  ["a file in a file", adding({ name: "ca/ca.pem/inner" }), /cannot create/],
  ["a size past the end", adding({ name: "ca/large", size: 2 ** 32 }), /larger than/],
  ["a part past the limit", changing(/0\/audit/, () => "x".repeat(2 ** 24 + 1)), /past the limit/],
  ["a file twice", repeating(/ca\.key/), /twice/],
  ["a certificate twice", repeating(/0\/certificates/), /twice/],
  ["a row twice", changing(/0\/rows/, (text) => text + text), /UNIQUE/],
  ["a damaged row", changing(/1\/rows/, () => "V\n"), /6 fields/],
  ["an unknown ledger", adding({ name: "ledgers/7/settings.json" }), /no place/],
  ["a missing ledger", (members) => members.filter(({ name }) => !name.startsWith("ledgers/1")), /lacks a ledger/],
  ["a journal", adding({ name: "ca/ca.state/change.pending" }), /no place/],
  ["a second configuration", adding({ name: "ca/pki/openssl.cnf" }), /no place/],
  [
    "a second one for easy-rsa",
    adding({ name: "ca/openssl-easyrsa.cnf", data: "[ CA_default ]\ndatabase = x" }),
    /database outside/,
  ],
  ["a statement for a column", changing(/tokens/, (text) => text.replace("role", "role) --")), /not a server's table/],
  ["a later format", described({ format: 2 }), /newer than this/],
  ["a state folder elsewhere", described({ cas: [{ section: "issuer", state: "../x", ledger: 0 }] }), /not describe/],
  ["a CRL file elsewhere", described({ crlFiles: ["../x"] }), /not describe/],
  ["an include", configured(".include ../b.tar"), /may not include/],
  ["a setting that climbs", configured("[ root ]\ncrl = $dir/../escaped"), /crl outside/],
  ["a relative setting", configured("[ issuer ]\nnew_certs_dir = escaped"), /new_certs_dir outside/],
  ["one by the environment", configured("[ default ]\nX = x\n[ root ]\ncrl = $dir/$ENV::X"), /crl outside/],
  ["one by a stand-in", configured("[ root ]\ncrl = \x01/escaped"), /control character/],
  ["one of an unlisted CA", configured("[ more ]\ndatabase = $dir/../escaped"), /database outside/],
  ["a file of identifiers", configured("[ req ]\noid_file = ../b.tar"), /oid_file outside/],
  [
    "another folder",
    configured("[ ENV ]\nCERTWRIGHT_CONFIG_DIR = .\ncrl = $ENV::CERTWRIGHT_CONFIG_DIR/x\n[ root ]\ncrl = $ENV::crl"),
    /crl outside/,
  ],
  ["a database server", configured("[ issuer ]\ndatabase = postgres://"), /database outside/],
])("%s is refused, and nothing is left", (_, change, message) =>
  expectRefused(scratch(), backupOf(change(membersOf(original.bytes("b.tar")))), message),
);

test("nothing is written through a link in the folder, and what a killed restore has left is cleared", async () => {
  const folder = scratch();
  folder.write("new/ca/.restoring/private/ca.key", "left");
  folder.write("new/ca/notes", "mine");
  fs.symlinkSync("../../escaped", folder.file("new/ca/crl.pem"));
  await expect(restore(folder, original.bytes("b.tar"))).rejects.toThrow(/crl.pem exists/);
  fs.rmSync(folder.file("new/ca/crl.pem"));
  await restore(folder, original.bytes("b.tar"));
  expect(["escaped", "new/ca/.restoring", "new/ca/notes"].map((name) => folder.has(name))).toEqual([
    false,
    false,
    true,
  ]);
});
