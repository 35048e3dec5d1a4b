// Judges a CA as its clients do.
import { renameSync } from "node:fs";
import { expect } from "vitest";
import { parseCertificates, parseCrl } from "../../src/index.js";

export const issuersOf = (folder, more = "") => JSON.parse(folder.tool(`issuer list --json ${more}`).stdout);

export const certificatesIn = (folder, name) => parseCertificates(folder.bytes(name));

export const crlsIn = (folder, name) =>
  folder
    .read(name)
    .match(/-----BEGIN X509 CRL[^!]*?END X509 CRL-----/g)
    .map(parseCrl);

export function move(folder, from, to) {
  renameSync(folder.file(from), folder.file(to));
}

/** OpenSSL's verdict on a holder's file, with the CRL of every CA in its chain: "OK", or the first error. */
export function verdict(folder, name, { roots = "pki/root.pem", crls = "pki/crl-chain.pem" } = {}) {
  const { stdout, stderr } = folder.run(
    "openssl",
    `verify -x509_strict -crl_check_all -CAfile ${roots} -CRLfile ${crls} -untrusted ${name} ${name}`,
  );
  return /^error \d+ at \d+ depth lookup: (.*)/m.exec(stderr)?.[1] ?? (stdout.endsWith(": OK\n") ? "OK" : stderr);
}

export function expectVerdicts(folder, expected, options) {
  expect(Object.fromEntries(Object.keys(expected).map((name) => [name, verdict(folder, name, options)]))).toEqual(
    expected,
  );
}

export const REVOKED = "certificate revoked";

/** Runs the command at the end of a hint, through a shell, as it was printed. */
export function runHint(folder, text) {
  const command = /run (certwright .*)$/m.exec(text)?.[1];
  expect(command, text).toBeDefined();
  return folder.succeed("sh", ["-c", `certwright() { "$CERTWRIGHT_BIN" "$@"; }; ${command}`]);
}
