import type { Oid } from "../../../der/oid.js";
import { encodePem } from "../../../der/pem.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import type { Certificate } from "../../../pki/certificate.js";
import { looksLikePkcs12 } from "../../../pki/pkcs12/ids.js";
import { decodeTrustSettings, encodeTrustSettings, type TrustSettings } from "../../../pki/trust-settings.js";
import { certificateIn } from "../key-files.js";
import type { X509Options } from "./options.js";

export async function decodeWithTrust(
  bytes: Buffer,
  passphrase: PassphraseSource,
): Promise<{ certificate: Certificate; trust: TrustSettings | undefined }> {
  const trust = looksLikePkcs12(bytes) ? undefined : decodeTrustSettings(bytes);
  return { certificate: await certificateIn(bytes, passphrase), trust };
}

/** The input's settings with the changes that the options ask for. Clearing comes before adding. */
export function changedTrust(input: TrustSettings | undefined, options: X509Options): TrustSettings | undefined {
  if (input === undefined && !addsTrust(options)) return undefined;
  const changed = (kept: readonly Oid[] | undefined, added: readonly Oid[] | undefined): readonly Oid[] | undefined =>
    added === undefined ? kept : [...(kept ?? []), ...added];
  return {
    ...input,
    trusted: changed(options.clrtrust ? undefined : input?.trusted, options.addtrust),
    rejected: changed(options.clrreject ? undefined : input?.rejected, options.addreject),
    alias: options.setalias === undefined ? input?.alias : Buffer.from(options.setalias),
  };
}

function addsTrust({ setalias, addtrust, addreject }: X509Options): boolean {
  return (setalias ?? addtrust ?? addreject) !== undefined;
}

/** As in OpenSSL, the settings are dropped unless `-trustout` is given or one is added. */
export function pemWithTrust({ der }: Certificate, trust: TrustSettings | undefined, options: X509Options): string {
  if (!options.trustout && !addsTrust(options)) return encodePem("CERTIFICATE", der);
  return encodePem("TRUSTED CERTIFICATE", trust ? Buffer.concat([der, encodeTrustSettings(trust)]) : der);
}
