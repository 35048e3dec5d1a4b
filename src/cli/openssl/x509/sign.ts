// `x509 -req`, `-new`, `-key`, `-CA` and `-x509toreq`.

import { type Applicant, applicantOfRequest, applicantOfSelfSigned } from "../../../authority/applicant.js";
import { assertKeyMatches, draftCertificate, type Issuer, randomSerial } from "../../../authority/draft.js";
import { describeFinding } from "../../../authority/lint/lint.js";
import { within } from "../../../base/errors.js";
import { DEFAULT_SECTION } from "../../../config/config.js";
import { compileProfile, type ExtensionProfile } from "../../../config/extensions/profile.js";
import { loadConfig } from "../../../config/load.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import { chooseScheme } from "../../../keys/signature.js";
import type { Certificate } from "../../../pki/certificate.js";
import { type Extension, ExtensionId } from "../../../pki/extension.js";
import { type CertificateRequest, decodeRequest, extensionRequest, signRequest } from "../../../pki/request.js";
import { labelledName, type NameOptions } from "../../../text/name.js";
import { refuseUnlessDropIn } from "../../drop-in.js";
import { inputName, load } from "../../files.js";
import { usage } from "../../options.js";
import { note, tell, warn } from "../../terminal.js";
import { parseName } from "../common-options.js";
import { loadCertificate, loadPublicKey, loadSigner } from "../key-files.js";
import { validityFrom } from "../validity-options.js";
import { chosenExtensions } from "./chosen-extensions.js";
import { copiesExtensions } from "./mode.js";
import type { X509Options } from "./options.js";
import { takeSerial } from "./serial-file.js";

export interface Job {
  readonly options: X509Options;
  /** Undefined with `-req` and `-new`. */
  readonly input: Certificate | undefined;
  readonly names: NameOptions;
  readonly passphrase: PassphraseSource;
}

export interface Made {
  readonly certificate: Certificate;
  readonly request?: CertificateRequest;
}

export async function signAsAsked(job: Job): Promise<Made> {
  const profile = profileOf(job.options);
  const applicant = applicantOf(job);
  const issuer = await issuerOf(job);
  try {
    const holder = await withOverrides(applicant, issuer, job);
    if (!job.options.x509toreq) return { certificate: await makeCertificate(holder, issuer, profile, job) };
    // The printing options still describe a certificate.
    const certificate = job.input ?? (await makeCertificate(holder, issuer, undefined, job));
    return { certificate, request: await makeRequest(holder, issuer, profile, job.options) };
  } finally {
    issuer.signer.close?.();
  }
}

function profileOf({ extfile, extensions }: X509Options): ExtensionProfile | undefined {
  if (extfile === undefined) return undefined;
  const config = loadConfig(extfile, { warn });
  const referredFrom = extensions === undefined ? config.get(DEFAULT_SECTION, "extensions") : undefined;
  return compileProfile(config, extensions ?? referredFrom?.value ?? DEFAULT_SECTION, { warn, referredFrom });
}

function applicantOf({ options, input, names }: Job): Applicant | undefined {
  if (options.req) {
    const applicant = load(options.in, (bytes) =>
      applicantOfRequest(decodeRequest(bytes, warn), { options: options.vfyopt }),
    );
    note("Certificate request self-signature ok");
    tell(labelledName("subject=", applicant.subject, names));
    return applicant;
  }
  if (input === undefined) return undefined;
  // Like a request, a certificate that a CA is to sign must show that its key's holder made it.
  if (options.CA !== undefined) within(inputName(options.in), () => applicantOfSelfSigned(input));
  return { subject: input.subject, publicKey: input.publicKey, requested: input.extensions };
}

async function issuerOf({ options, passphrase }: Job): Promise<Issuer> {
  const { CA, CAkey = CA, key, digest } = options;
  const certificate = CA === undefined ? undefined : await loadCertificate(CA, passphrase);
  const signer = await loadSigner(key ?? CAkey ?? "", passphrase, { publicKey: certificate?.publicKey });
  if (certificate !== undefined) assertKeyMatches(certificate, signer);
  const scheme = chooseScheme(signer.publicKey, { digest, options: options.sigopt });
  if (digest !== undefined && scheme.digest === undefined && !options.fingerprint) {
    warn(`-${digest.typed} has no effect, because an ${signer.publicKey.type} key has its digest built in`);
  }
  return { certificate, signer, scheme };
}

async function withOverrides(applicant: Applicant | undefined, issuer: Issuer, job: Job): Promise<Applicant> {
  const { subj, force_pubkey, key, clrext, ext } = job.options;
  const subject = subj === undefined ? applicant?.subject : parseName(subj);
  const ownKey = key === undefined ? applicant?.publicKey : issuer.signer.publicKey;
  const publicKey = force_pubkey === undefined ? ownKey : await loadPublicKey(force_pubkey, job.passphrase);
  if (subject === undefined || publicKey === undefined) throw usage("a certificate needs a subject and a public key");
  return { subject, publicKey, requested: clrext ? [] : chosenExtensions(applicant?.requested ?? [], ext) };
}

async function makeCertificate(
  holder: Applicant,
  issuer: Issuer,
  profile: ExtensionProfile | undefined,
  { options, input }: Job,
): Promise<Certificate> {
  const plan = {
    ...holder,
    issuer,
    issuerName: options.set_issuer === undefined ? undefined : parseName(options.set_issuer),
    serial: options.set_serial ?? (options.CA === undefined ? input?.serial : undefined) ?? randomSerial(),
    validity:
      input && options.preserve_dates
        ? { notBefore: input.notBefore, notAfter: input.notAfter }
        : validityFrom(options),
    profiles: profile === undefined ? [] : [profile],
    copy: input !== undefined || copiesExtensions(options) ? "before" : "none",
    // Signing a CA's certificate again, as in cross-signing, is meant to leave it a CA.
    allowCaRequests: input !== undefined || (options.allow_ca_requests ?? refuseUnlessDropIn),
    leastVersion: input?.version,
  } as const;
  const draft = draftCertificate(plan, warn);
  for (const finding of draft.findings) warn(describeFinding(finding));
  if (options.CA === undefined || options.set_serial !== undefined) return draft.sign();
  // Last, so that a refusal leaves the serial file as it was.
  return draft.withSerial(await takeSerial(options.CA, options)).sign();
}

/** The next issuer makes its own key identifiers. */
const NOT_REQUESTED: readonly string[] = [ExtensionId.subjectKeyIdentifier, ExtensionId.authorityKeyIdentifier];

function makeRequest(
  { subject, publicKey, requested }: Applicant,
  { signer, scheme }: Issuer,
  profile: ExtensionProfile | undefined,
  options: X509Options,
): Promise<CertificateRequest> {
  const isCopied = ({ oid }: Extension): boolean => copiesExtensions(options) && !NOT_REQUESTED.includes(oid);
  const existing = requested.filter(isCopied);
  const applied = profile?.apply({ kind: "request", subject, publicKey, existing });
  const attributes = extensionRequest(applied?.extensions ?? existing);
  return signRequest({ version: 1, subject: applied?.subject ?? subject, publicKey, attributes }, signer, scheme);
}
