// What OCSP says of a ledger's rows.
import { standardNames } from "../der/objects.js";
import { dateOf } from "../der/time.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Extension } from "../pki/extension.js";
import type { CertificateStatus } from "../pki/ocsp-response.js";
import { holdInstructionExtension, invalidityDateExtension } from "../pki/revocation.js";

/** RFC 6960 §2.2: "good" says only that it is issued and not revoked. Expiry is the client's to check. */
export function statusOf(entry: LedgerEntry | undefined): CertificateStatus {
  if (entry?.revocation === undefined) return { kind: entry ? "good" : "unknown" };
  const { at, reason } = entry.revocation;
  return { kind: "revoked", at: dateOf(at), reason: reason === "removeFromCRL" ? undefined : reason };
}

/** RFC 6960 §4.4.5. An instruction that only the CA's configuration has a name for is left out. */
export function revocationDetails(entry: LedgerEntry | undefined): Extension[] {
  const { compromisedAt, holdInstruction } = entry?.revocation ?? {};
  if (compromisedAt !== undefined) return [invalidityDateExtension(compromisedAt)];
  const instruction = holdInstruction && standardNames.oidOf(holdInstruction);
  return instruction ? [holdInstructionExtension(instruction)] : [];
}

/** Where a damaged index has a serial twice, the revoked row is the one to believe. */
export function addBySerial(known: Map<bigint, LedgerEntry>, entries: readonly LedgerEntry[]): void {
  for (const entry of entries) if (known.get(entry.serial)?.status !== "revoked") known.set(entry.serial, entry);
}
