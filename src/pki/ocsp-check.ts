// Whether an OCSP response may be believed (RFC 6960 §3.2), decided as OpenSSL does.
import { tryDateOf } from "../der/time.js";
import { keyIdentifier } from "../keys/public-key.js";
import { type Certificate, parseCertificate } from "./certificate.js";
import { ExtensionId, findExtension, PurposeId } from "./extension.js";
import { sameName } from "./name.js";
import { namesIssuer } from "./ocsp-request.js";
import type { BasicResponse, SingleResponse } from "./ocsp-response.js";
import { isSignedBy } from "./signed.js";
import type { ValidationOptions } from "./validation/options.js";
import { PROBLEMS } from "./validation/problems.js";
import { PURPOSES } from "./validation/purpose.js";
import { traitsOf } from "./validation/traits.js";
import { validate } from "./validation/validate.js";

export interface ResponderCheck {
  readonly validation: ValidationOptions;
  /** Searched for the signer before the response's own certificates are, and used to build its chain. */
  readonly others: readonly Certificate[];
  /** A signer among `others` needs no chain. */
  readonly trustsOthers?: boolean | undefined;
  readonly skipped: {
    /** Looking for the signer among the response's certificates. */
    readonly enclosedSigner?: boolean | undefined;
    readonly signature?: boolean | undefined;
    readonly chain?: boolean | undefined;
    /** Building the chain from anything but trusted certificates. */
    readonly intermediates?: boolean | undefined;
    /** That the signer may answer for the CA. */
    readonly authority?: boolean | undefined;
    /** Accepting any signer under a root that is trusted for OCSP signing. */
    readonly explicitTrust?: boolean | undefined;
  };
}

/** Why the response's signer is not to be believed, or undefined when it is. */
export function responderFault(response: BasicResponse, check: ResponderCheck): string | undefined {
  const { validation, others, skipped } = check;
  const enclosed = response.certificates.map(parseCertificate);
  const { responder } = response;
  const isSigner = ({ subject, publicKey }: Certificate): boolean =>
    "name" in responder ? sameName(subject, responder.name) : keyIdentifier(publicKey).equals(responder.keyHash);
  const signer = others.find(isSigner) ?? (skipped.enclosedSigner ? undefined : enclosed.find(isSigner));
  if (signer === undefined) return "signer certificate not found";
  if (!skipped.signature && !isSignedBy(response, signer.publicKey)) return "signature failure";
  if (skipped.chain || (check.trustsOthers && others.includes(signer))) return undefined;

  const { trust } = validation;
  // RFC 6960 §4.2.2.2.1.
  const isExempt = validation.revocation === "leaf" && findExtension(signer.extensions, ExtensionId.ocspNoCheck);
  const { chain, problems } = validate(signer, {
    ...validation,
    // A root's trust settings count only below, where they can allow more.
    trust: { ...trust, settingsOf: () => undefined },
    untrusted: skipped.intermediates ? [] : [...enclosed, ...others],
    purpose: validation.purpose ?? PURPOSES.find(({ name }) => name === "ocsphelper"),
    revocation: isExempt ? undefined : validation.revocation,
  });
  const [problem] = problems;
  if (problem !== undefined) return `certificate verify error: ${PROBLEMS[problem.kind][1]}`;
  const fault = skipped.authority ? undefined : authorityFault(response, signer, chain[1]);
  const { trusted, rejected } = trust.settingsOf(chain.at(-1) ?? signer) ?? {};
  const isTrusted = trusted?.includes(PurposeId.ocspSigning) && !rejected?.includes(PurposeId.ocspSigning);
  return isTrusted && !skipped.explicitTrust ? undefined : fault;
}

/** RFC 6960 §4.2.2.2: the signer is the CA itself, or was issued by it for this purpose. */
function authorityFault(
  { responses }: BasicResponse,
  signer: Certificate,
  issuer: Certificate | undefined,
): string | undefined {
  const isAbout = (ca: Certificate): boolean => responses.every(({ id }) => namesIssuer(id, ca));
  if (responses.length === 0) return "response contains no revocation data";
  if (isAbout(signer)) return undefined;
  if (issuer === undefined || !isAbout(issuer)) return "the signer is neither the CA nor a responder that it issued";
  return traitsOf(signer).purposes?.includes(PurposeId.ocspSigning) ? undefined : "missing ocspsigning usage";
}

export interface Freshness {
  readonly now: Date;
  /** How far the two clocks may differ. */
  readonly leewaySeconds: number;
  readonly maxAgeSeconds: number | undefined;
}

/** Why a status is not for the present, or undefined when it is. */
export function timeFault(
  single: SingleResponse,
  { now, leewaySeconds, maxAgeSeconds }: Freshness,
): string | undefined {
  const start = tryDateOf(single.thisUpdate);
  const end = single.nextUpdate && tryDateOf(single.nextUpdate);
  const secondsSince = (date: Date): number => Math.floor((now.getTime() - date.getTime()) / 1000);
  if (start === undefined || (single.nextUpdate && end === undefined)) return "a time cannot be read";
  if (secondsSince(start) < -leewaySeconds) return "status not yet valid";
  if (maxAgeSeconds !== undefined && secondsSince(start) >= maxAgeSeconds) return "status too old";
  if (end !== undefined && secondsSince(end) >= leewaySeconds) return "status expired";
  return end !== undefined && end < start ? "nextupdate before thisupdate" : undefined;
}
