// `req -x509` and `req -CA`.
import { applicantOfRequest } from "../../../authority/applicant.js";
import { assertKeyMatches, randomSerial, signUnrecorded } from "../../../authority/draft.js";
import { addingProfile, type ExtensionProfile } from "../../../config/extensions/profile.js";
import type { ReqSection } from "../../../config/req-section.js";
import * as der from "../../../der/writer.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import { sameKey } from "../../../keys/public-key.js";
import type { Signer } from "../../../keys/signer.js";
import type { Certificate } from "../../../pki/certificate.js";
import { ExtensionId, findExtension } from "../../../pki/extension.js";
import type { Name } from "../../../pki/name.js";
import type { CertificateRequest } from "../../../pki/request.js";
import { refuseUnlessDropIn } from "../../drop-in.js";
import { usage } from "../../options.js";
import { warn } from "../../terminal.js";
import { loadCertificate, loadSigner } from "../key-files.js";
import { validityFrom } from "../validity-options.js";
import type { ReqOptions } from "./options.js";
import { subjectFrom } from "./questions.js";
import { profilesOf, schemeOf } from "./signing.js";

/** RFC 6962 §3.1. */
const POISON: ExtensionProfile = {
  apply: ({ existing }) => ({
    subject: undefined,
    extensions: [
      ...existing.filter(({ oid }) => oid !== ExtensionId.precertificatePoison),
      { oid: ExtensionId.precertificatePoison, critical: true, value: der.NULL },
    ],
  }),
};

/** An empty identifier is what `none` gives: it keeps the default away, and is taken out before signing. */
const NO_KEY_IDENTIFIERS = addingProfile(({ existing }) =>
  [ExtensionId.subjectKeyIdentifier, ExtensionId.authorityKeyIdentifier]
    .filter((oid) => existing.length > 0 && findExtension(existing, oid) === undefined)
    .map((oid) => ({ oid, critical: false, value: der.sequence() })),
);

type CertificateMaker = (
  key: Signer | undefined,
  subject: Name | undefined,
  request: CertificateRequest | undefined,
) => Promise<Certificate>;

export function certificateMaker(
  section: ReqSection,
  options: ReqOptions,
  passphrase: (what: string) => PassphraseSource,
): CertificateMaker {
  const profiles = profilesOf(section, section.profile("x509_extensions", options.extensions), options);
  if (options.precert) profiles.push(POISON);
  if (options.x509v1) profiles.push(NO_KEY_IDENTIFIERS);
  const defaultDays = options.days === undefined && !options.not_after ? section.setting("default_days") : undefined;
  if (defaultDays) warn(`as in OpenSSL, default_days has no effect on req; give -days (${defaultDays.at})`);
  return async (key, subject, request) => {
    const ca = await loadCa(options, passphrase);
    try {
      const signer = ca?.signer ?? key;
      const publicKey = (request ?? key)?.publicKey;
      if (signer === undefined || publicKey === undefined)
        throw usage("there is no key to sign with", "give -key, or -CA");
      if (ca === undefined && !sameKey(publicKey, signer.publicKey)) {
        warn("-key is not the request's key, so the certificate is not truly self-signed");
      }
      const applicant = request && applicantOfRequest(request, { options: options.vfyopt });
      const copies = options.copy_extensions === "copy" || options.copy_extensions === "copyall";
      return await signUnrecorded(
        {
          issuer: { certificate: ca?.certificate, signer, scheme: schemeOf(section, signer, options) },
          // OpenSSL keeps the request's name as the issuer, even when -subj replaces the subject.
          issuerName: ca ? undefined : applicant?.subject,
          serial: options.set_serial ?? randomSerial(),
          subject: subject ?? applicant?.subject ?? subjectFrom(section, options.batch === true),
          publicKey,
          validity: validityFrom(options),
          profiles,
          requested: applicant?.requested ?? [],
          copy: copies ? "before" : "none",
          allowCaRequests: options.allow_ca_requests ?? refuseUnlessDropIn,
        },
        warn,
      );
    } finally {
      ca?.signer.close?.();
    }
  };
}

async function loadCa(
  { CA: path, CAkey: keyPath = path }: ReqOptions,
  passphrase: (what: string) => PassphraseSource,
): Promise<{ certificate: Certificate; signer: Signer } | undefined> {
  if (path === undefined || keyPath === undefined) return undefined;
  const source = passphrase(keyPath);
  const certificate = await loadCertificate(path, source);
  const signer = await loadSigner(keyPath, source, { publicKey: certificate.publicKey });
  assertKeyMatches(certificate, signer);
  return { certificate, signer };
}
