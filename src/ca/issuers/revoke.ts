// The root revokes one of the CA's issuers.
import { hasExpired } from "../../authority/entries.js";
import { revoke } from "../../authority/status.js";
import { CertwrightError } from "../../base/errors.js";
import type { Certificate } from "../../pki/certificate.js";
import type { RevocationReason } from "../../pki/revocation.js";
import { archivedCertificate } from "../listing.js";
import { type Ceremony, commit, requireRoot, rootAuthority } from "./ceremony.js";
import { type Issuer, isRoot, isSameIssuer, nameOfCa } from "./issuer.js";
import type { Keyring } from "./keyring.js";

/** Every certificate that the issuer has had, since holders still send the ones from before a renewal. It can be run again. */
export async function revokeIssuer(
  ceremony: Ceremony,
  issuer: Issuer,
  reason: RevocationReason | undefined,
): Promise<void> {
  if (isRoot(issuer.certificate))
    throw new CertwrightError("USAGE", `${nameOfCa(issuer.certificate)} is a root, which no one can revoke`, {
      hint: "take it out of the clients' trust stores",
    });
  const root = requireRoot(
    ceremony,
    "ask its owner to revoke the certificate, and run certwright publish --root-crl FILE",
    issuer,
  );
  const signed = [];
  for (const certificate of await certificatesOf(root, issuer)) {
    const signer = root.issuers.issuerOf(certificate);
    if (signer === undefined)
      throw new CertwrightError("NOT_FOUND", `${nameOfCa(certificate)} was not signed by a root of this configuration`);
    signed.push({ certificate, authority: await rootAuthority(root, signer) });
  }
  let isNews = false;
  for (const { certificate, authority } of signed) {
    const cause = { reason: reason === "unspecified" ? undefined : reason };
    try {
      await revoke(authority, certificate, cause, { objects: root.issuers.section.config.objects, upgrades: true });
      isNews = true;
    } catch (error) {
      if (!(error instanceof CertwrightError && error.code === "CONFLICT")) throw error;
      root.operator.warn(`the certificate of ${nameOfCa(certificate)} is ${error.message}`);
    }
  }
  if (isNews) await commit(ceremony.ca, [], "issuer-revoke", issuer.certificate, reason ?? "unspecified");
}

function certificatesOf({ ledger, now }: Keyring, { certificate }: Issuer): Promise<Certificate[]> {
  return ledger.read(async (view) => {
    const found = [certificate];
    for await (const batch of view.entries()) {
      for (const entry of batch) {
        const other =
          entry.serial === certificate.serial || hasExpired(entry, now())
            ? undefined
            : await archivedCertificate(view, entry.serial);
        if (other && isSameIssuer(other, certificate)) found.push(other);
      }
    }
    return found;
  });
}
