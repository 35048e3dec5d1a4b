import { lint, RULES } from "../../authority/lint/lint.js";
import { CertwrightError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { digestOf } from "../../keys/signature.js";
import { type Certificate, decodeCertificates, issuersAmong } from "../../pki/certificate.js";
import { sameName } from "../../pki/name.js";
import { defineCommand } from "../command.js";
import { CA_OPTIONS, findCa } from "../common/find-ca.js";
import { coloured, json } from "../common/style.js";
import { load } from "../files.js";
import { type Options, usage } from "../options.js";
import { note, print } from "../terminal.js";

export const command = defineCommand({
  name: "lint",
  summary:
    "Checks a certificate against the rules that run before every signing. The status is 1 if it breaks one that is an error.",
  operands: "FILE",
  example: "www.example.test.pem",
  dashes: "--",
  options: {
    issuer: { value: "FILE", help: "Its issuers, if they are neither in FILE nor the configured CA" },
    json: { help: "As JSON" },
    rules: { help: "List the rules" },
    ...CA_OPTIONS,
  },
  async run({ options, operands: [path, extra] }) {
    if (options.rules) {
      print(RULES.map(({ name, severity, source }) => `${name.padEnd(22)}${severity.padEnd(9)}${source}\n`).join(""));
      return 0;
    }
    if (path === undefined || extra !== undefined) throw usage("give one certificate's file");
    const [certificate, ...chain] = load(path, decodeCertificates);
    const known = options.issuer === undefined ? configuredIssuers(options) : load(options.issuer, decodeCertificates);
    const issuers = issuersAmong(certificate, [...chain, ...known]);
    const selfIssued = sameName(certificate.subject, certificate.issuer);
    if (issuers.length === 0 && !selfIssued)
      note("Its issuer is not at hand, so the rules about that are not checked; --issuer names it.");

    const findings = lint({ certificate, issuers, digest: digestOf(certificate.signatureAlgorithm) });
    const lines = findings.map(
      ({ severity, rule, message, source }) =>
        `${coloured(severity === "error" ? "red" : "yellow", severity)} ${rule}: ${printable(message)} (${source})\n`,
    );
    print(options.json ? `${json(findings)}\n` : lines.join("") || `${printable(path)}: no findings\n`);
    return findings.some(({ severity }) => severity === "error") ? 1 : 0;
  },
});

/** Lint needs no CA, so one that is not named and cannot be found is no failure. */
function configuredIssuers(options: Options<typeof CA_OPTIONS>): Certificate[] {
  try {
    return load(findCa(options).certificatePath, decodeCertificates);
  } catch (error) {
    if (error instanceof CertwrightError && options.config === undefined) return [];
    throw error;
  }
}
