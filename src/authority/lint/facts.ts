// What the rules are given, worked out once for all of them.
import type { Oid } from "../../der/oid.js";
import type { Time } from "../../der/time.js";
import type { Digest } from "../../keys/algorithms.js";
import type { PublicKey } from "../../keys/public-key.js";
import type { Certificate, CertificateFields } from "../../pki/certificate.js";
import { type Extension, PurposeId } from "../../pki/extension.js";
import type { GeneralName } from "../../pki/general-name.js";
import type { Name } from "../../pki/name.js";
import { decodeString } from "../../pki/strings.js";
import { type DecodedExtensions, decodeExtensions } from "./extension-values.js";
import type { Signing } from "./signature-rules.js";
import type { Period } from "./time-rules.js";

export interface LintSubject {
  /** Without a signature, it is about to be signed. */
  readonly certificate: CertificateFields | Certificate;
  /** The issuer and those above it, as far as they are known. */
  readonly issuers: readonly Certificate[];
  readonly digest: Digest | undefined;
}

export interface Field {
  readonly oid: Oid;
  readonly tag: number;
  /** Empty for a value that is no string. */
  readonly text: string;
}

/** What a request and a certificate both say about their holder. */
export interface Holder extends DecodedExtensions {
  readonly publicKey: PublicKey;
  /** Of the subject. */
  readonly fields: readonly Field[];
  /** Of the subjectAltName. */
  readonly names: readonly GeneralName[];
  readonly isCa: boolean;
  /** A client would take it for a TLS server's. */
  readonly servesTls: boolean;
}

export interface Facts extends Holder, LintSubject, Signing, Period {
  readonly end: Time;
}

export function fieldsOf({ rdns }: Name): Field[] {
  const fields: Field[] = [];
  for (const rdn of rdns) {
    for (const { oid, value } of rdn) fields.push({ oid, tag: value.tag, text: decodeString(value) ?? "" });
  }
  return fields;
}

export function holderOf(subject: Name, publicKey: PublicKey, extensions: readonly Extension[]): Holder {
  const { list, values, undecodable } = decodeExtensions(extensions);
  const names = values.subjectAltName ?? [];
  const isCa = values.basicConstraints?.ca === true;
  // Without extendedKeyUsage it may be for anything, and an e-mail address is the sign of a person's.
  const servesTls =
    !isCa && (values.extendedKeyUsage?.includes(PurposeId.serverAuth) ?? !names.some(({ kind }) => kind === "email"));
  return { list, values, undecodable, publicKey, fields: fieldsOf(subject), names, isCa, servesTls };
}

export function factsOf({ certificate, issuers, digest }: LintSubject): Facts {
  const { list, values, undecodable, publicKey, fields, names, isCa, servesTls } = holderOf(
    certificate.subject,
    certificate.publicKey,
    certificate.extensions,
  );
  // Named one by one, since spreading them costs more than most rules do.
  return {
    list,
    values,
    undecodable,
    publicKey,
    fields,
    names,
    isCa,
    servesTls,
    certificate,
    issuers,
    digest,
    algorithm: certificate.innerAlgorithm,
    outerAlgorithm: "signature" in certificate ? certificate.signatureAlgorithm : undefined,
    start: certificate.notBefore,
    end: certificate.notAfter,
  };
}

export function isHostOrAddress({ kind }: GeneralName): boolean {
  return kind === "dns" || kind === "ip";
}
