// What `x509` tests a certificate for: its purposes, its names and its time left.
import { printable } from "../../../base/text.js";
import { dateOf } from "../../../der/time.js";
import type { Certificate } from "../../../pki/certificate.js";
import { matchesEmail, matchesHost, matchesIp } from "../../../pki/validation/identity.js";
import { PURPOSES } from "../../../pki/validation/purpose.js";
import type { X509Options } from "./options.js";

export function purposeLines(certificate: Certificate): string {
  // Above 1, the number says on which weaker sign a certificate counts as a CA.
  const answer = (code: number): string => ["No", "Yes"][code] ?? `Yes (WARNING code=${code})`;
  const lines = PURPOSES.map(
    ({ label, check }) =>
      `${label} : ${answer(check(certificate, false))}\n${label} CA : ${answer(check(certificate, true))}\n`,
  );
  return `Certificate purposes:\n${lines.join("")}`;
}

export function matchLines(certificate: Certificate, { checkhost, checkemail, checkip }: X509Options): string {
  const line = (kind: string, name: string, matches: boolean): string =>
    `${kind} ${printable(name)} does${matches ? "" : " NOT"} match certificate\n`;
  return [
    checkhost === undefined ? "" : line("Hostname", checkhost, matchesHost(certificate, checkhost)),
    checkemail === undefined ? "" : line("Email", checkemail, matchesEmail(certificate, checkemail)),
    checkip === undefined ? "" : line("IP", checkip.text, matchesIp(certificate, checkip.bytes)),
  ].join("");
}

export function expiresWithin({ notAfter }: Certificate, seconds: number): boolean {
  return dateOf(notAfter).getTime() <= Date.now() + seconds * 1000;
}
