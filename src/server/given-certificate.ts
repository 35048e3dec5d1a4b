// The server's certificate, where it comes from elsewhere.
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { CertwrightError, type Warn } from "../base/errors.js";
import { dateOf } from "../der/time.js";
import { stampOf } from "../io/stamp.js";
import { decodeCertificate } from "../pki/certificate.js";
import { loadCredentials } from "../socket/credentials.js";
import type { TlsIdentity } from "./own-certificate.js";
import type { TlsFiles } from "./settings.js";

/** serverAuth and anyExtendedKeyUsage. */
const SERVER_PURPOSES = ["1.3.6.1.5.5.7.3.1", "2.5.29.37.0"];

/** Changes when either file does. */
export function stampOfFiles({ cert, key }: TlsFiles): string {
  return `${stampOf(cert)} ${stampOf(key)}`;
}

/** Refuses what no client would take. A missing name is only warned of, since a proxy may expect another. */
export async function readGivenCertificate(files: TlsFiles, now: Date, warn: Warn): Promise<TlsIdentity> {
  const credentials = await loadCredentials({ cert: files.cert, key: files.key });
  const leaf = new X509Certificate(credentials.cert as string);
  const certificate = decodeCertificate(leaf.raw);
  const refusal = (why: string): CertwrightError =>
    new CertwrightError("USAGE", `the certificate in ${files.cert} ${why}`);
  const start = dateOf(certificate.notBefore);
  const end = dateOf(certificate.notAfter);
  if (end < now) throw refusal(`expired at ${end.toISOString()}`);
  if (start > now) throw refusal(`is not valid until ${start.toISOString()}`);
  if (leaf.keyUsage?.some((purpose) => SERVER_PURPOSES.includes(purpose)) === false)
    throw refusal("is not for a TLS server: its extended key usage lacks serverAuth");
  for (const name of files.names) {
    if (!(isIP(name) ? leaf.checkIP(name) : leaf.checkHost(name, { subject: "never" })))
      warn(`the certificate in ${files.cert} is not for ${name}`);
  }
  return { certificate, credentials };
}
