import type { PassphraseSource } from "../../keys/passphrase.js";
import { type Certificate, decodeCertificate } from "../../pki/certificate.js";
import { load } from "../files.js";

export async function loadCertificate(path: string | undefined, _passphrase: PassphraseSource): Promise<Certificate> {
  return load(path, decodeCertificate);
}
