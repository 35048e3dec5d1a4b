import { addingProfile } from "../config/extensions/profile.js";
import type { Oid } from "../der/oid.js";
import { dateOf, SECONDS_PER_DAY } from "../der/time.js";
import type { PublicKey } from "../keys/public-key.js";
import type { Certificate } from "../pki/certificate.js";
import { ExtensionId } from "../pki/extension.js";
import type { Order } from "./open-ca.js";

/** These are about the old keys or the old signing, and are made anew or dropped. */
const NOT_CARRIED: readonly Oid[] = [
  ExtensionId.subjectKeyIdentifier,
  ExtensionId.authorityKeyIdentifier,
  ExtensionId.precertificatePoison,
  ExtensionId.signedTimestamps,
];

/** The same subject, extensions and lifetime again. The caller has made sure that this CA signed the certificate. */
export function renewalOf(certificate: Certificate, publicKey: PublicKey, days: number | undefined): Order {
  const seconds = (dateOf(certificate.notAfter).getTime() - dateOf(certificate.notBefore).getTime()) / 1000;
  const carried = certificate.extensions.filter(({ oid }) => !NOT_CARRIED.includes(oid));
  return {
    identity: { commonName: undefined, names: [] },
    subject: certificate.subject,
    publicKey,
    profile: addingProfile(() => carried),
    days: days ?? Math.max(1, Math.round(seconds / SECONDS_PER_DAY)),
    mayBeCa: true,
  };
}
