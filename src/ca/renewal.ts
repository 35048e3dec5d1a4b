import { assertRenewable } from "../authority/status.js";
import { CertwrightError } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import { addingProfile } from "../config/extensions/profile.js";
import type { Oid } from "../der/oid.js";
import type { PublicKey } from "../keys/public-key.js";
import type { Certificate } from "../pki/certificate.js";
import { type Extension, ExtensionId, PurposeId } from "../pki/extension.js";
import { traitsOf } from "../pki/validation/traits.js";
import type { Order } from "./drafter.js";
import { defaultDays, renewedDays } from "./lifetimes.js";
import type { OpenCa } from "./open-ca.js";
import { LOCATIONS, locationsProfile, tryOut, withGeneration } from "./profiles/locations.js";

/** These are about the old keys or the old signing, and are made anew or dropped. */
const NOT_CARRIED: readonly Oid[] = [
  ExtensionId.subjectKeyIdentifier,
  ExtensionId.authorityKeyIdentifier,
  ExtensionId.precertificatePoison,
  ExtensionId.signedTimestamps,
];

/** Renewal copies a certificate's names and uses, so it has to be one that this CA made and still stands by. */
export async function assertFitToRenew({ authority, crls }: OpenCa, certificate: Certificate): Promise<void> {
  await assertRenewable(authority, certificate);
  if ((await authority.ledger.read((view) => crls.publishedRevocation(view, certificate.serial))) === undefined) return;
  throw new CertwrightError(
    "CONFLICT",
    `serial ${numberToHex(certificate.serial)} is revoked on the CRL, so it is not renewed`,
    {
      hint: "the ledger has lost that; run certwright doctor --repair",
    },
  );
}

/** The same subject, extensions and lifetime again, with the CA's present URLs. `assertFitToRenew` comes first. */
export async function renewalOf(
  ca: OpenCa,
  old: Certificate,
  publicKey: PublicKey,
  days: number | undefined,
): Promise<Order> {
  const { section, issuers, authority } = ca;
  const issuer = issuers.issuerOf(old);
  const present = tryOut(locationsProfile(section), authority.certificate);
  // An earlier issuer's URLs lead to a CRL and a certificate that are not the new one's.
  const moved = (extension: Extension): Extension =>
    issuer && LOCATIONS.includes(extension.oid)
      ? withGeneration(extension, issuers.current.generation, issuer.generation)
      : extension;
  const carried = old.extensions.filter(({ oid }) => !NOT_CARRIED.includes(oid)).map(moved);
  const isServer = traitsOf(old).purposes?.includes(PurposeId.serverAuth) === true;
  const kind = traitsOf(old).basicConstraints?.ca ? "ca" : isServer ? "server" : undefined;
  return {
    identity: { commonName: undefined, names: [] },
    subject: old.subject,
    publicKey,
    profile: addingProfile(() => [...carried, ...present]),
    days: days ?? (await authority.ledger.read((view) => renewedDays(view, old, issuer))) ?? defaultDays(section, kind),
    mayBeCa: true,
  };
}
