// The CRL that clients get: whether it is sound and fresh, and what it remembers.

import { isCrlOf } from "../../authority/delta-crl.js";
import { CertwrightError, within } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { standardNames } from "../../der/objects.js";
import { Tag } from "../../der/tags.js";
import { dateOf, generalizedTimeOf, SECONDS_PER_DAY, timeOf } from "../../der/time.js";
import { readBytes } from "../../io/read.js";
import type { Revocation } from "../../ledger/ledger.js";
import type { Certificate } from "../../pki/certificate.js";
import { type Crl, type CrlEntry, decodeCrl } from "../../pki/crl.js";
import { ExtensionId, extensionValue, findExtension } from "../../pki/extension.js";
import { REASON_CODES, REASONS } from "../../pki/revocation.js";
import { formatTime } from "../../text/time.js";
import type { Report } from "./report.js";

export function readOwnCrl(path: string, ca: Certificate): Crl {
  return within(path, () => {
    const crl = decodeCrl(readBytes(path, LIMITS.crlFileBytes));
    if (!isCrlOf(crl, ca)) throw new CertwrightError("BAD_SIGNATURE", "the CRL is not signed by this CA");
    if (findExtension(crl.extensions, ExtensionId.deltaCrlIndicator)) {
      throw new CertwrightError("USAGE", "it is a delta CRL, and the full one is needed");
    }
    return crl;
  });
}

/** A CRL is near its end in the last quarter of its life, or its last week if that is shorter. */
export function checkFreshness(report: Report, path: string, { thisUpdate, nextUpdate }: Crl, now: Date): void {
  if (nextUpdate === undefined) return;
  const [start, end] = [dateOf(thisUpdate).getTime(), dateOf(nextUpdate).getTime()];
  const notice = Math.min((end - start) / 4, 7 * SECONDS_PER_DAY * 1000);
  if (now.getTime() < end - notice) return;
  report.fault("CRL", `${path} ${now.getTime() > end ? "expired" : "expires soon,"} on ${formatTime(nextUpdate)}`, {
    hint: `clients that check it then refuse every certificate; run certwright ca -gencrl -out ${path}`,
  });
}

/** What the ledger would hold for a CRL's entry. */
export function revocationOf({ revokedAt, extensions }: CrlEntry): Revocation {
  const at = timeOf(dateOf(revokedAt));
  const code = extensionValue(extensions, ExtensionId.reasonCode, (reader) => reader.smallInteger(Tag.enumerated));
  const reason = REASONS.find((name) => REASON_CODES[name] === code);
  const invalidSince = extensionValue(extensions, ExtensionId.invalidityDate, (reader) => reader.time());
  const instruction = extensionValue(extensions, ExtensionId.holdInstructionCode, (reader) => reader.oid());
  if (invalidSince && (reason === "keyCompromise" || reason === "CACompromise")) {
    return { at, reason, compromisedAt: generalizedTimeOf(dateOf(invalidSince)) };
  }
  if (instruction && reason === "certificateHold")
    return { at, reason, holdInstruction: standardNames.shortName(instruction) };
  return { at, reason };
}
