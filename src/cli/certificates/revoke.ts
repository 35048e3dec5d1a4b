import { existsSync, statSync } from "node:fs";
import { lookUp, type Target } from "../../authority/status.js";
import { CertwrightError } from "../../base/errors.js";
import { hexToNumber, numberToHex } from "../../base/hex.js";
import { printable, quoted } from "../../base/text.js";
import { someOf } from "../../base/words.js";
import { listCertificates } from "../../ca/listing.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { REASONS_TO_REVOKE, revokeWithRenewals } from "../../ca/revocation.js";
import { assertWritable } from "../../io/write.js";
import { decodeIssuedCertificate } from "../../pki/certificate.js";
import { asciiHostName } from "../../pki/typed-names.js";
import { defineCommand } from "../command.js";
import { CA_OPTIONS, findCa } from "../common/find-ca.js";
import { askChoice, atTerminal, review, YES_OPTION } from "../common/interview.js";
import { coloured, labelled } from "../common/style.js";
import { PASSWORD_OPTION, withOpenCa } from "../common/unlock.js";
import { load } from "../files.js";
import { oneOf, usage } from "../options.js";
import { print } from "../terminal.js";

export const command = defineCommand({
  name: "revoke",
  summary: "Revokes a certificate, named by its file, its serial or one of its names, and writes the CRL anew.",
  operands: "FILE|SERIAL|NAME",
  example: "www.example.test --reason keyCompromise",
  dashes: "--",
  options: {
    reason: {
      value: "REASON",
      help: REASONS_TO_REVOKE.join(", "),
      parse: (text: string) => oneOf(...REASONS_TO_REVOKE)(text.replace(/[-_]/g, "")),
    },
    all: { help: "Revoke every valid certificate that has the name" },
    ...CA_OPTIONS,
    ...PASSWORD_OPTION,
    ...YES_OPTION,
  },
  async run({ options, operands: [given, extra] }) {
    if (given === undefined || extra !== undefined) throw usage("give one file, serial or name");
    return withOpenCa(findCa(options), options, async (ca) => {
      const targets = await targetsOf(ca, given, options.all === true);
      assertWritable(ca.crlPath);
      let { reason } = options;
      const askReason = async (): Promise<void> => {
        reason = oneOf(...REASONS_TO_REVOKE)(await askChoice("Why is it revoked?", REASONS_TO_REVOKE, reason));
      };
      if (atTerminal() && !options.yes) {
        if (reason === undefined) await askReason();
        const serials = targets.map((target) => numberToHex(typeof target === "bigint" ? target : target.serial));
        await review("Revoke", () => labelled({ Certificate: given, Serial: someOf(serials), Reason: reason }), {
          "the reason": askReason,
        });
      }
      const done = new Set<bigint>();
      for (const target of targets) {
        if (typeof target === "bigint" && done.has(target)) continue;
        for (const [index, { subject, serial }] of (await revokeWithRenewals(ca, target, reason)).entries()) {
          done.add(serial);
          print(
            `${coloured("red", "Revoked")} ${subject}, serial ${numberToHex(serial)}${index > 0 ? ", which has the same key" : ""}\n`,
          );
        }
      }
      await ca.refreshCrlFile();
      print(`The CRL is in ${printable(ca.crlPath)}.\n`);
      return 0;
    });
  },
});

async function targetsOf({ authority: { ledger, now } }: OpenCa, given: string, all: boolean): Promise<Target[]> {
  if (existsSync(given) && !statSync(given).isDirectory()) return [load(given, decodeIssuedCertificate)];
  const serial = hexToNumber(given);
  const matches = new Set(serial !== undefined && (await lookUp(ledger, serial)) ? [serial] : []);
  const wanted = [given.toLowerCase(), asciiHostName(given)];
  // A long run of hexadecimal is no one's name, which spares reading the whole ledger.
  if (matches.size === 0 || given.length < 16) {
    await ledger.read(async (view) => {
      for await (const { entry, commonName = "", names } of listCertificates(
        view,
        { query: given, status: "valid" },
        now(),
      )) {
        if ([commonName, ...names].some((name) => name && wanted.includes(name.toLowerCase())))
          matches.add(entry.serial);
      }
    });
  }
  if (matches.size === 0) {
    throw new CertwrightError(
      "NOT_FOUND",
      `${quoted(given)} is no file, no serial, and no name of a valid certificate`,
      { hint: "certwright list shows them" },
    );
  }
  if (matches.size === 1 || all) return [...matches];
  throw usage(
    `${matches.size} certificates match ${quoted(given)}: ${someOf([...matches].map(numberToHex))}`,
    "give one's serial, or --all",
  );
}
