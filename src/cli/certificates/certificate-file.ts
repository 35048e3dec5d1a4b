// A file in which a certificate is kept, and the same file with other certificates in it.
import { CertwrightError } from "../../base/errors.js";
import { decodeText } from "../../base/text.js";
import { asBinaryDer, decodeBase64, encodePem, isWrapped } from "../../der/pem.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { CERTIFICATE, type Certificate, certificatePem } from "../../pki/certificate.js";
import { type Certificates, decodeCertificateSet, leafOf } from "../../pki/certificate-set.js";
import { encodeCertificateBundle, looksLikePkcs7, PKCS7 } from "../../pki/pkcs7.js";
import { looksLikePkcs12 } from "../../pki/pkcs12/ids.js";
import type { CertificateFile } from "./certificate-container.js";
import { isKeyBlock, keyIn, keyReplacerFor } from "./key-search.js";
import { openKeyStore } from "./key-store.js";
import { PemText } from "./pem-text.js";

export async function openCertificateFile(bytes: Buffer, bundlePassphrase: PassphraseSource): Promise<CertificateFile> {
  const binary = asBinaryDer(bytes);
  const encoded = binary ?? decodeBase64(decodeText(bytes));
  if (encoded === undefined || asBinaryDer(encoded) === undefined) return pemFile(bytes);
  const file = looksLikePkcs12(encoded) ? await openKeyStore(encoded, bundlePassphrase) : derFile(encoded);
  return binary ? file : inBase64(file);
}

function inBase64(file: CertificateFile): CertificateFile {
  return {
    ...file,
    withKey: async (key, passphrase) => {
      const changed = await file.withKey?.(key, passphrase);
      return changed && inBase64(changed);
    },
    encode: async (replacements) => Buffer.from(`${(await file.encode(replacements)).toString("base64")}\n`),
  };
}

function derFile(bytes: Buffer): CertificateFile {
  const certificates = decodeCertificateSet(bytes);
  const isBundle = looksLikePkcs7(bytes);
  return {
    leaf: leafOf(certificates),
    certificates,
    holdsOnlyOne: !isBundle,
    encode: (replacements) =>
      isBundle ? encodeCertificateBundle(replacements.flat()) : (replacements.flat()[0] as Certificate).der,
  };
}

function pemFile(bytes: Buffer): CertificateFile {
  // Its error says what the file holds instead.
  decodeCertificateSet(bytes);
  const text = new PemText(bytes);
  const holders = (isWrapped(bytes) ? [] : text.blocks)
    .filter(({ label }) => [...CERTIFICATE.labels, ...PKCS7.labels].includes(label))
    .map((block) => ({ block, held: decodeCertificateSet(block.der()) }));
  const [first, ...others] = holders.flatMap(({ held }) => held);
  if (first === undefined) {
    throw new CertwrightError("UNSUPPORTED", "the certificate is inside other text, which would be lost", {
      hint: "save it as a PEM file, which certwright x509 -in FILE -out NEW.pem does",
    });
  }
  const certificates: Certificates = [first, ...others];
  const leaf = leafOf(certificates);
  return {
    leaf,
    certificates,
    holdsKey: text.blocks.some(isKeyBlock),
    ownKey: (passphrase) => keyIn(bytes, leaf.publicKey, passphrase),
    async withKey(key, passphrase) {
      const replace = await keyReplacerFor(bytes, leaf.publicKey, passphrase);
      return replace && pemFile(await replace(key));
    },
    encode(replacements) {
      const rest = [...replacements];
      const changed = holders.flatMap(({ block, held }) => {
        const now = rest.splice(0, held.length).flat();
        if (now.length === held.length && now.every(({ der }, index) => held[index]?.der.equals(der))) return [];
        const pem = looksLikePkcs7(block.der())
          ? encodePem(block.label, encodeCertificateBundle(now))
          : now.map(certificatePem).join("");
        return [[block, pem] as const];
      });
      return text.with(new Map(changed));
    },
  };
}
