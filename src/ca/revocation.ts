import { hasExpired } from "../authority/entries.js";
import { isOnHold, revoke, type Target } from "../authority/status.js";
import { CertwrightError } from "../base/errors.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Certificate } from "../pki/certificate.js";
import { REASONS, type RevocationReason } from "../pki/revocation.js";
import { sharingKeyWith } from "./compromised-keys.js";
import type { OpenCa } from "./open-ca.js";

export const REASONS_TO_REVOKE: readonly RevocationReason[] = REASONS.filter((reason) => reason !== "removeFromCRL");

interface Revoker {
  readonly actor?: string;
  /** Asked about each certificate besides the target. */
  readonly mayRevoke?: (certificate: Certificate) => Promise<boolean>;
}

/** Gives the entries that it revoked, the target's first. A compromised key takes the target's renewals with it. */
export async function revokeWithRenewals(
  ca: OpenCa,
  target: Target,
  reason: RevocationReason | undefined,
  { actor, mayRevoke }: Revoker = {},
): Promise<LedgerEntry[]> {
  const authority = { ...ca.authority, actor: actor ?? ca.authority.actor };
  // RFC 5280 §5.3.1: "unspecified" is said by giving no reason.
  const cause = { reason: reason === "unspecified" ? undefined : reason };
  const { entry } = await revoke(authority, target, cause, ca.section.config.objects);
  if (reason !== "keyCompromise") return [entry];

  const others = await authority.ledger.read((view) => sharingKeyWith(view, entry, authority.now()));
  const revoked = [entry];
  for (const { entry: other, certificate } of others.toReversed()) {
    if (hasExpired(other, authority.now()) || (other.status === "revoked" && !isOnHold(other))) continue;
    if (mayRevoke && !(await mayRevoke(certificate))) continue;
    try {
      revoked.push((await revoke(authority, other.serial, cause)).entry);
    } catch (error) {
      // Someone else has revoked it in the meantime.
      if (!(error instanceof CertwrightError && error.code === "CONFLICT")) throw error;
    }
  }
  return revoked;
}
