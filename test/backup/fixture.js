import { createHash } from "node:crypto";
import { expect } from "vitest";
import { TRAILER_BYTES, trailerOf } from "../../src/ca/backup/format.js";
import { parseCertificate } from "../../src/index.js";
import { paddingAfter, tarHeader, tarMembers } from "../../src/io/tar.js";

export const serialOf = (folder, file) => parseCertificate(folder.bytes(file)).serial;

/** OpenSSL's verdict on a certificate, with a CRL for each CA of its chain. */
export function verdictOn(folder, file, dir) {
  const args = `verify -crl_check_all -CRLfile ${dir}/crl-chain.pem -CAfile ${dir}/root.pem -untrusted ${file} -untrusted ${dir}/ca.pem ${file}`;
  const { stdout, stderr } = folder.run("openssl", args);
  return /lookup: (.*)/.exec(stderr)?.[1] ?? (stdout.replace(/.*: /, "").trim() || stderr);
}

export function restored(folder, args) {
  const { stdout, stderr } = folder.tool(`restore ${args} --json`);
  return { ...JSON.parse(stdout), stderr };
}

/** The members of a backup, as `{ name, data }`. */
export function membersOf(bytes) {
  const read = (position, length) => bytes.subarray(position, position + length);
  const members = [...tarMembers(read, 0, bytes.length - TRAILER_BYTES)];
  return members.map(({ name, contents, size }) => ({ name, data: read(contents, size) }));
}

/** A backup with a right checksum, whatever its members are. `patch` gives bytes to put in a header, by their place. */
export function backupOf(members) {
  const body = Buffer.concat(
    members.flatMap(({ name, data = "", size, patch = {} }) => {
      const bytes = Buffer.from(data);
      const header = tarHeader({ name, size: size ?? bytes.length, mode: 0o644, time: 1 });
      const block = header.subarray(-512);
      for (const [place, text] of Object.entries(patch)) block.write(text, Number(place));
      const sum = block.fill(" ", 148, 156).reduce((total, byte) => total + byte);
      block.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
      return [header, bytes, Buffer.alloc(paddingAfter(bytes.length))];
    }),
  );
  return Buffer.concat([body, trailerOf(createHash("sha256").update(body).digest("hex"), 1)]);
}

export function expectHealthy(folder, args) {
  const { findings } = JSON.parse(folder.tool(`doctor --json ${args}`).stdout);
  expect(findings.filter(({ level }) => level === "fault")).toEqual([]);
}
