// The files in which an issued certificate reaches its user.
import { existsSync } from "node:fs";
import { CertwrightError } from "../../base/errors.js";
import { numberToHex } from "../../base/hex.js";
import { printable } from "../../base/text.js";
import { assertWritable, type FileContent, writeFiles } from "../../io/write.js";
import type { Certificate } from "../../pki/certificate.js";
import { summarizeCertificate } from "../../text/summary.js";
import { coloured, day } from "../common/style.js";
import { print } from "../terminal.js";

/** A name as a file name that stays in its folder, is not hidden, and is no option or device. */
export function fileStem(name: string): string {
  const safe = name
    .replace(/^\*/, "_wildcard")
    .replace(/\.$/, "")
    .replace(/[^\p{L}\p{M}\p{N}@._-]+/gu, "_");
  const stem = safe.replace(/^[.-]+|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))/i, "_");
  return Buffer.from(stem)
    .subarray(0, 200)
    .toString()
    .replace(/\uFFFD$/, "");
}

export function assertFree(paths: readonly string[], force: boolean): void {
  const taken = force ? undefined : paths.find(existsSync);
  if (taken !== undefined) {
    throw new CertwrightError("CONFLICT", `${taken} exists already`, {
      hint: "renew the certificate with certwright renew, or replace it with --force",
    });
  }
  for (const path of paths) assertWritable(path);
}

export function deliver(certificate: Certificate, files: readonly FileContent[], verb: string): void {
  try {
    writeFiles(...files);
  } catch (error) {
    if (!(error instanceof CertwrightError)) throw error;
    const hint = `serial ${numberToHex(certificate.serial)} is issued all the same; revoke it if it is not to be used`;
    throw new CertwrightError(error.code, error.message, { hint, cause: error.cause });
  }
  const { names, subject, notAfter, serial } = summarizeCertificate(certificate);
  const lines = files.map(({ path }) => `  ${printable(path)}\n`).join("");
  print(
    `${coloured("green", verb)} ${printable(names.join(", ") || subject)}, valid until ${day(notAfter)}, serial ${serial}\n${lines}`,
  );
}
