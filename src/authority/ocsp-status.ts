// What OCSP says of a certificate that the CA has issued.
import { standardNames } from "../der/objects.js";
import { dateOf } from "../der/time.js";
import type { Revocation } from "../ledger/ledger.js";
import type { Extension } from "../pki/extension.js";
import type { CertificateStatus } from "../pki/ocsp-response.js";
import { holdInstructionExtension, invalidityDateExtension } from "../pki/revocation.js";

/** RFC 6960 §2.2: "good" says only that it is issued and not revoked. Expiry is the client's to check. */
export function statusOf(revocation: Revocation | undefined): CertificateStatus {
  if (revocation === undefined) return { kind: "good" };
  const { at, reason } = revocation;
  return { kind: "revoked", at: dateOf(at), reason: reason === "removeFromCRL" ? undefined : reason };
}

/** RFC 6960 §4.4.5. An instruction that only the CA's configuration has a name for is left out. */
export function revocationDetails(revocation: Revocation | undefined): Extension[] {
  const { compromisedAt, holdInstruction } = revocation ?? {};
  if (compromisedAt !== undefined) return [invalidityDateExtension(compromisedAt)];
  const instruction = holdInstruction && standardNames.oidOf(holdInstruction);
  return instruction ? [holdInstructionExtension(instruction)] : [];
}
