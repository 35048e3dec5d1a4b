import { CertwrightError } from "../../../base/errors.js";
import { quoted } from "../../../base/text.js";
import { keyName } from "../../../keys/open-signer.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import { sameKey } from "../../../keys/public-key.js";
import { chooseScheme, type SchemeChoice } from "../../../keys/signature.js";
import type { Certificate } from "../../../pki/certificate.js";
import { decodeCertificateSet } from "../../../pki/certificate-set.js";
import type { OcspSigning } from "../../../pki/ocsp-request.js";
import { looksLikePkcs12 } from "../../../pki/pkcs12/ids.js";
import { loadAsync } from "../../files.js";
import { inputPassphrase } from "../../passphrase.js";
import { loadCertificate, loadSigner } from "../key-files.js";

export async function loadCertificates(
  path: string | undefined,
  passphrase?: PassphraseSource,
): Promise<readonly Certificate[]> {
  if (path === undefined) return [];
  return loadAsync(path, async (bytes) => {
    if (!looksLikePkcs12(bytes)) return decodeCertificateSet(bytes);
    const { readPkcs12, contentsOf } = await import("../../../pki/pkcs12/read.js");
    return contentsOf(await readPkcs12(bytes, passphrase ?? inputPassphrase(undefined, path))).certificates;
  });
}

export interface SigningFiles extends SchemeChoice {
  readonly certificate: string;
  readonly key: string | undefined;
  readonly others: string | undefined;
  readonly enclosesCertificates: boolean;
  /** Undefined asks for each file that needs one. */
  readonly passphrase: PassphraseSource | undefined;
}

/** For a request or an answer. The caller closes the signer. */
export async function loadSigning(files: SigningFiles): Promise<OcspSigning> {
  const keyPath = files.key ?? files.certificate;
  const passphrase = files.passphrase ?? inputPassphrase(undefined, keyPath);
  const certificate = await loadCertificate(files.certificate, passphrase);
  const others = await loadCertificates(files.others, files.passphrase);
  const scheme = chooseScheme(certificate.publicKey, files);
  const signer = await loadSigner(keyPath, passphrase, { publicKey: certificate.publicKey });
  if (!sameKey(signer.publicKey, certificate.publicKey)) {
    signer.close?.();
    const message = `the key ${quoted(keyName(keyPath))} does not belong to the certificate ${quoted(files.certificate)}`;
    throw new CertwrightError("KEY_MISMATCH", message);
  }
  return { certificate, signer, scheme, enclosed: files.enclosesCertificates ? [certificate, ...others] : [] };
}
