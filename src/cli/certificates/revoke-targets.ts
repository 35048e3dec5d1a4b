// Which certificates a file, serial or name stands for.
import { existsSync, statSync } from "node:fs";
import { hasExpired } from "../../authority/entries.js";
import { isOnHold, lookUp, type Target } from "../../authority/status.js";
import { CertwrightError } from "../../base/errors.js";
import { hexToNumber, numberToHex } from "../../base/hex.js";
import { quoted } from "../../base/text.js";
import { someOf } from "../../base/words.js";
import { listCertificates } from "../../ca/listing.js";
import type { OpenCa } from "../../ca/open-ca.js";
import type { LedgerEntry } from "../../ledger/ledger.js";
import { decodeIssuedCertificate } from "../../pki/certificate.js";
import type { RevocationReason } from "../../pki/revocation.js";
import { asciiHostName } from "../../pki/typed-names.js";
import { load } from "../files.js";
import { usage } from "../options.js";

interface Choices {
  readonly all?: true | undefined;
  readonly reason?: RevocationReason | undefined;
}

export async function targetsOf(ca: OpenCa, given: string, { all, reason }: Choices): Promise<Target[]> {
  if (given === "-" || (existsSync(given) && !statSync(given).isDirectory()))
    return [load(given, decodeIssuedCertificate)];
  const serial = hexToNumber(given);
  const bySerial = serial === undefined ? undefined : await lookUp(ca.authority.ledger, serial);
  // A long run of hexadecimal is no one's name, which spares reading the whole ledger.
  const byName = bySerial !== undefined && given.length >= 16 ? [] : await entriesNamed(ca, given);
  const valid = byName.filter(({ status }) => status !== "revoked");
  const revoked = byName.filter(({ status }) => status === "revoked");
  const stolen = reason === "keyCompromise" && all ? revoked : [];
  const entries =
    bySerial || valid.length > 0
      ? [...(bySerial ? [bySerial] : []), ...valid, ...stolen]
      : unfinished(revoked, { all, reason });
  const matches = [...new Set(entries.map((entry) => entry.serial))];
  if (matches.length === 0) {
    throw new CertwrightError(
      "NOT_FOUND",
      `${quoted(given)} is no file, no serial, and no name of a valid certificate`,
      {
        hint: "certwright list shows them",
      },
    );
  }
  if (matches.length === 1 || all) return matches;
  throw usage(
    `${matches.length} certificates match ${quoted(given)}: ${someOf(matches.map(numberToHex))}`,
    "give one's serial, or --all",
  );
}

/** Where all that have the name are revoked, this may be a second run, a hold to make permanent, or a key found to be stolen. */
function unfinished(revoked: readonly LedgerEntry[], { all, reason }: Choices): readonly LedgerEntry[] {
  if (all) return revoked;
  if (reason === "keyCompromise") {
    const latest = revoked.at(-1);
    return latest?.revocation?.reason === reason ? [latest] : revoked;
  }
  const held = revoked.filter(isOnHold);
  return held.length > 0 ? held : revoked.slice(-1);
}

function entriesNamed({ authority: { ledger, now } }: OpenCa, name: string): Promise<LedgerEntry[]> {
  const wanted = [name.toLowerCase(), asciiHostName(name)];
  return ledger.read(async (view) => {
    const entries: LedgerEntry[] = [];
    for await (const { entry, commonName = "", names } of listCertificates(view, { query: name }, now())) {
      if (!hasExpired(entry, now()) && [commonName, ...names].some((one) => one && wanted.includes(one.toLowerCase())))
        entries.push(entry);
    }
    return entries;
  });
}
