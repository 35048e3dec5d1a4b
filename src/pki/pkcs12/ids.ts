import { Tag } from "../../der/tags.js";

export const ContentId = { data: "1.2.840.113549.1.7.1", encryptedData: "1.2.840.113549.1.7.6" } as const;

/** RFC 7292 §4.2. */
export const BagId = {
  key: "1.2.840.113549.1.12.10.1.1",
  shroudedKey: "1.2.840.113549.1.12.10.1.2",
  certificate: "1.2.840.113549.1.12.10.1.3",
  nested: "1.2.840.113549.1.12.10.1.6",
} as const;

export const X509_CERTIFICATE = "1.2.840.113549.1.9.22.1";

export const BagAttributeId = {
  friendlyName: "1.2.840.113549.1.9.20",
  localKeyId: "1.2.840.113549.1.9.21",
  /** Oracle's: Java takes a certificate without a key only if it has this. */
  trustedKeyUsage: "2.16.840.1.113894.746875.1.1",
  cspName: "1.3.6.1.4.1.311.17.1",
  localMachineKeySet: "1.3.6.1.4.1.311.17.2",
} as const;

/** A SEQUENCE that starts with the version 3, which no key or certificate does. */
export function looksLikePkcs12(bytes: Buffer): boolean {
  const lengthOctet = bytes[1] ?? 0;
  const start = 2 + (lengthOctet > 0x80 ? lengthOctet & 0x7f : 0);
  return bytes[0] === Tag.sequence && bytes.toString("hex", start, start + 4) === "02010330";
}
