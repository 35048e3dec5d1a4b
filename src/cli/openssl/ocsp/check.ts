// What a client makes of an answer.
import { printable } from "../../../base/text.js";
import type { Certificate } from "../../../pki/certificate.js";
import { findExtension } from "../../../pki/extension.js";
import { type ResponderCheck, responderFault, timeFault } from "../../../pki/ocsp-check.js";
import { NONCE, type RequestMessage, sameCertificateId } from "../../../pki/ocsp-request.js";
import type { BasicResponse } from "../../../pki/ocsp-response.js";
import { statusSummary } from "../../../text/ocsp.js";
import { note, warn } from "../../terminal.js";
import { chainOptions } from "./chain-options.js";
import type { OcspOptions } from "./options.js";
import type { Subjects } from "./request.js";
import { loadCertificates } from "./signing.js";

const DEFAULT_LEEWAY_SECONDS = 300;

/** A responder may leave the nonce out (RFC 5019 §4), but not give another. */
export function nonceAgrees(request: RequestMessage | undefined, response: BasicResponse): boolean {
  const sent = findExtension(request?.extensions ?? [], NONCE);
  const returned = findExtension(response.extensions, NONCE);
  if (sent && !returned) note("WARNING: no nonce in response");
  if (!sent || !returned || sent.value.equals(returned.value)) return true;
  note("Nonce Verify error");
  note("  hint: the answer is to another request; a stored answer is checked with -no_nonce or -reqin");
  return false;
}

export async function isVerified(
  response: BasicResponse,
  { issuers }: Subjects,
  options: OcspOptions,
): Promise<boolean> {
  const check: Omit<ResponderCheck, "others"> = {
    validation: chainOptions(options),
    skipped: {
      enclosedSigner: options.no_intern,
      signature: options.no_signature_verify,
      chain: options.no_cert_verify,
      intermediates: options.no_chain,
      authority: options.no_cert_checks,
      explicitTrust: options.no_explicit,
    },
    trustsOthers: options.trust_other || options.VAfile !== undefined,
  };
  const faultWith = (others: readonly Certificate[]): string | undefined =>
    responderFault(response, { ...check, others });
  const fault = faultWith(await loadCertificates(options.VAfile ?? options.verify_other));
  // A CA that answers for itself often sends no certificate, so the -issuer certificates get a turn of their own.
  const secondFault = fault && issuers.length > 0 ? faultWith(issuers) : fault;
  note(secondFault === undefined ? "Response verify OK" : "Response Verify Failure");
  if (secondFault !== undefined) for (const reason of new Set([fault, secondFault])) note(`error: ${reason}`);
  return secondFault === undefined;
}

/** The status of each certificate that was asked about, and whether the answer had them all. */
export function summaryOf(
  response: BasicResponse,
  { asked }: Subjects,
  options: OcspOptions,
): { text: string; isComplete: boolean } {
  const freshness = {
    now: new Date(),
    leewaySeconds: options.validity_period ?? DEFAULT_LEEWAY_SECONDS,
    maxAgeSeconds: options.status_age,
  };
  let text = "";
  let isComplete = true;
  for (const { name, id } of asked) {
    const single = response.responses.find((candidate) => sameCertificateId(candidate.id, id));
    const fault = single && timeFault(single, freshness);
    if (fault !== undefined) warn(`${name}: ${fault}`);
    isComplete &&= single !== undefined;
    text += `${printable(name)}: ${fault ? "WARNING: Status times invalid.\n" : ""}`;
    text += single ? statusSummary(single) : "ERROR: No Status found.\n";
  }
  return { text, isComplete };
}
