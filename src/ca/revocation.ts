import { entryWithSerial, revoke, type Target } from "../authority/status.js";
import { CertwrightError } from "../base/errors.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Certificate } from "../pki/certificate.js";
import { REASONS, type RevocationReason } from "../pki/revocation.js";
import type { OpenCa } from "./open-ca.js";
import { relativesOf } from "./relatives.js";

export const REASONS_TO_REVOKE: readonly RevocationReason[] = REASONS.filter((reason) => reason !== "removeFromCRL");

interface Revoker {
  readonly actor?: string;
  /** Asked about each certificate besides the target. */
  readonly mayRevoke?: (certificate: Certificate) => Promise<boolean>;
}

export interface Revoked {
  readonly entry: LedgerEntry;
  /** Why the target's row is as it was. */
  readonly conflict: CertwrightError | undefined;
  /** The certificates with the same, compromised key. */
  readonly others: readonly LedgerEntry[];
}

/** Does whatever is still to do, so it can be run again after any stop. A compromised key is revoked in every certificate. */
export async function revokeWithRenewals(
  ca: OpenCa,
  target: Target,
  reason: RevocationReason | undefined,
  { actor, mayRevoke }: Revoker = {},
): Promise<Revoked> {
  const authority = { ...ca.authority, actor: actor ?? ca.authority.actor };
  const { ledger, now } = authority;
  // RFC 5280 §5.3.1: "unspecified" is said by giving no reason.
  const cause = { reason: reason === "unspecified" ? undefined : reason };
  const attempt = (one: Target): Promise<LedgerEntry | CertwrightError> =>
    revoke(authority, one, cause, { objects: ca.section.config.objects, upgrades: true }).then(
      ({ entry }) => entry,
      (error: unknown) =>
        error instanceof CertwrightError && error.code === "CONFLICT" ? error : Promise.reject(error),
    );

  const outcome = await attempt(target);
  const conflict = outcome instanceof CertwrightError ? outcome : undefined;
  const serial = typeof target === "bigint" ? target : target.serial;
  const entry =
    outcome instanceof CertwrightError ? await ledger.read((view) => entryWithSerial(view, serial)) : outcome;
  if (entry === undefined) throw conflict;
  const others: LedgerEntry[] = [];
  const relatives =
    reason === "keyCompromise" ? await ledger.read((view) => relativesOf(view, [entry], now())) : undefined;
  for (const { hasSameKey, certificate } of relatives?.found ?? []) {
    if (!hasSameKey || certificate === undefined || (mayRevoke && !(await mayRevoke(certificate)))) continue;
    // After a conflict, someone else has revoked it in the meantime.
    const other = await attempt(certificate.serial);
    if (!(other instanceof CertwrightError)) others.push(other);
  }
  return { entry, conflict, others };
}

/** For a caller that is told when there was nothing to do. Gives the entries that have changed, the target's first. */
export function changedBy({ entry, conflict, others }: Revoked): LedgerEntry[] {
  if (conflict !== undefined && others.length === 0) throw conflict;
  return conflict === undefined ? [entry, ...others] : [...others];
}
