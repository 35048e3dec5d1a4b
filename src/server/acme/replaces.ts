// An order's `replaces` (RFC 9773 §5). It grants nothing, and a client that is refused for it may never renew.
import { numberToHex } from "../../base/hex.js";
import type { Identifier } from "../../ca/profiles/allow-list.js";
import { decodeIssuedCertificate } from "../../pki/certificate.js";
import { commonNameOf } from "../../pki/name.js";
import { alternativeNames, typedName } from "../../pki/typed-names.js";
import { lowerAscii } from "../../pki/validation/identity.js";
import type { Acme } from "./context.js";
import { Problem } from "./problem.js";
import { parseRenewalId } from "./renewal-info.js";

/** Gives what the replacement is counted under: the serial, with the key identifier if the issuer is another CA. */
export async function checkedReplaces(
  acme: Acme,
  account: string,
  identifiers: readonly Identifier[],
  replaces: string,
): Promise<string> {
  const { keyId, serial, isOurs } = parseRenewalId(acme, replaces);
  const replaced = isOurs ? numberToHex(serial) : `${keyId.toString("hex")}.${numberToHex(serial)}`;
  if (isOurs) {
    await assertNotAnothers(acme, account, replaced);
    await assertSharesName(acme, identifiers, serial);
  }
  const rivals = await acme.state.select(
    "SELECT id FROM certwright_orders WHERE replaced_serial = ? AND status IN ('processing', 'valid')",
    replaced,
  );
  if (rivals.length > 0) throw alreadyReplaced();
  return replaced;
}

export function alreadyReplaced(): Problem {
  return new Problem("alreadyReplaced", "the certificate in 'replaces' has been replaced already");
}

/** A certificate has no owner once its order is gone, or its account deactivated. Clients look for the quoted word. */
async function assertNotAnothers({ state }: Acme, account: string, serial: string): Promise<void> {
  const query = `SELECT a.id FROM certwright_orders AS o JOIN certwright_accounts AS a ON a.id = o.account
    WHERE o.serial = ? AND a.id <> ? AND a.status = 'valid'`;
  if ((await state.select(query, serial, account)).length > 0)
    throw new Problem("unauthorized", "the certificate in 'replaces' is another account's");
}

async function assertSharesName({ ca }: Acme, identifiers: readonly Identifier[], serial: bigint): Promise<void> {
  const archived = await ca.authority.ledger.read((view) => view.archived(serial));
  // As after a restore from an older backup.
  if (archived === undefined) return;
  const { subject, extensions } = decodeIssuedCertificate(archived);
  const names = [commonNameOf(subject) ?? "", ...alternativeNames(extensions).map(typedName)].map(lowerAscii);
  if (!identifiers.some(({ value }) => names.includes(value)))
    throw new Problem("malformed", "the certificate in 'replaces' has none of these identifiers");
}
