import { CertwrightError } from "../../../base/errors.js";
import type { ReqSection } from "../../../config/req-section.js";
import { sameKey } from "../../../keys/public-key.js";
import type { Signer } from "../../../keys/signer.js";
import { digestWeakness, keyWeakness } from "../../../keys/weakness.js";
import type { Extension } from "../../../pki/extension.js";
import type { Name } from "../../../pki/name.js";
import { type CertificateRequest, extensionRequest, type RequestFields, signRequest } from "../../../pki/request.js";
import { isSignedBy } from "../../../pki/signed.js";
import { refuseUnlessDropIn } from "../../drop-in.js";
import { usage } from "../../options.js";
import { note, warn } from "../../terminal.js";
import type { ReqArguments, ReqOptions } from "./options.js";
import { attributesFrom, subjectFrom } from "./questions.js";
import { profilesOf, schemeOf } from "./signing.js";

type RequestMaker = (signer: Signer, subject: Name | undefined) => Promise<CertificateRequest>;

export function requestMaker(section: ReqSection, { options, order }: ReqArguments): RequestMaker {
  const profiles = profilesOf(section, section.profile("req_extensions", options.reqexts), options);
  const kludge = order.lastIndexOf("asn1-kludge") > order.lastIndexOf("no-asn1-kludge");
  return (signer, givenSubject) => {
    const { publicKey } = signer;
    const batch = options.batch === true;
    let subject = givenSubject ?? subjectFrom(section, batch);
    // As in OpenSSL, -subj stands in for the whole dialogue, attributes included.
    const asked = givenSubject ? [] : attributesFrom(section, batch);
    let existing: readonly Extension[] = [];
    for (const profile of profiles) {
      const applied = profile.apply({ kind: "request", subject, publicKey, existing });
      [subject, existing] = [applied.subject ?? subject, applied.extensions];
    }
    const attributes = [...asked, ...extensionRequest(existing)];
    const fields = {
      version: 1,
      subject,
      publicKey,
      attributes: kludge && attributes.length === 0 ? undefined : attributes,
    };
    return signWithWarnings(fields, signer, section, options);
  };
}

/** `-subj` on a request that was read. The new name needs a new signature, which only its key can give. */
export function renamed(
  request: CertificateRequest,
  subject: Name,
  signer: Signer | undefined,
  section: ReqSection,
  options: ReqOptions,
): Promise<CertificateRequest> {
  const { version, publicKey, attributes, signatureAlgorithm, signature } = request;
  const fields = { version, subject, publicKey, attributes };
  if (signer !== undefined) {
    if (sameKey(signer.publicKey, publicKey)) return signWithWarnings(fields, signer, section, options);
    refuseUnlessDropIn(new CertwrightError("KEY_MISMATCH", "-key is not the key of the request"), "it is not used");
  }
  if (signature.unusedBits !== 0) throw usage("the request's signature is not a whole number of bytes");
  warn("the request keeps its old signature, which no longer verifies; give -key to sign it again");
  const oldSignature: Signer = { publicKey, sign: async () => signature.bytes };
  return signRequest(fields, oldSignature, { identifier: signatureAlgorithm, digest: undefined });
}

function signWithWarnings(
  fields: RequestFields,
  signer: Signer,
  section: ReqSection,
  options: ReqOptions,
): Promise<CertificateRequest> {
  const scheme = schemeOf(section, signer, options);
  for (const weakness of [keyWeakness(signer.publicKey), digestWeakness(scheme.digest)]) if (weakness) warn(weakness);
  return signRequest(fields, signer, scheme);
}

/** With `-key`, as in OpenSSL, the signature has to be that key's. */
export function verifyRequest(request: CertificateRequest, signer: Signer | undefined, { vfyopt }: ReqOptions): void {
  if (!isSignedBy(request, (signer ?? request).publicKey, { options: vfyopt })) {
    throw new CertwrightError("BAD_SIGNATURE", "Certificate request self-signature verify failure");
  }
  note("Certificate request self-signature verify OK");
}
