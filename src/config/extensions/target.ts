import type { PublicKey } from "../../keys/public-key.js";
import type { Certificate } from "../../pki/certificate.js";
import type { Extension } from "../../pki/extension.js";
import type { Name } from "../../pki/name.js";
import { configError } from "../config.js";

export interface CertificateTarget {
  readonly kind: "certificate";
  readonly subject: Name;
  readonly publicKey: PublicKey;
  readonly serial: bigint;
  readonly issuerName: Name;
  /** Undefined when the certificate is its own issuer. */
  readonly issuer: Certificate | undefined;
  readonly signerKey: PublicKey;
  readonly existing: readonly Extension[];
}

/** What extensions are being made for, with those that it has so far. */
export type ExtensionTarget =
  | CertificateTarget
  | {
      readonly kind: "request";
      readonly subject: Name;
      readonly publicKey: PublicKey;
      readonly existing: readonly Extension[];
    }
  | { readonly kind: "crl"; readonly issuer: Certificate; readonly existing: readonly Extension[] };

/** Makes a value that depends on its target. `email:move` also changes the subject. */
export type Builder = (target: ExtensionTarget) => { readonly value: Buffer; readonly subject?: Name };

export function issuerExtensions(target: ExtensionTarget): readonly Extension[] {
  if (target.kind === "request") throw configError("a request has no issuer to take this from");
  return target.issuer?.extensions ?? target.existing;
}
