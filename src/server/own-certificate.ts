import type { SecureContextOptions } from "node:tls";
import { randomSerial } from "../authority/draft.js";
import { CertwrightError } from "../base/errors.js";
import { identityOf } from "../ca/identity.js";
import { keySpecNamed } from "../ca/key-choice.js";
import type { OpenCa } from "../ca/open-ca.js";
import { dateOf } from "../der/time.js";
import { generateKey } from "../keys/generate.js";
import { publicKeyOf } from "../keys/public-key.js";
import type { Certificate } from "../pki/certificate.js";

const DAYS = 90;

export interface OwnCertificate {
  readonly certificate: Certificate;
  readonly credentials: SecureContextOptions;
  readonly names: readonly string[];
}

/** Two thirds of the way through, which leaves a third to notice that renewal fails. */
export function renewalTime({ notBefore, notAfter }: Certificate): Date {
  return new Date((dateOf(notBefore).getTime() + 2 * dateOf(notAfter).getTime()) / 3);
}

/** Not once it is due, is from a clock that ran ahead, or has other names or another chain than a new one would. */
export function isStillFit(
  { certificate, credentials, names }: OwnCertificate,
  ca: OpenCa,
  wanted: readonly string[],
): boolean {
  const now = ca.authority.now();
  const isInTime = dateOf(certificate.notBefore) <= now && now < renewalTime(certificate);
  const isCurrents =
    ca.issuers.issuerOf(certificate) === ca.issuers.current && credentials.cert === ca.chainPem(certificate);
  return isInTime && isCurrents && names.join() === wanted.join();
}

/** The key never leaves the process, so each start has its own certificate. */
export async function issueOwnCertificate(ca: OpenCa, names: readonly string[]): Promise<OwnCertificate> {
  const key = generateKey(keySpecNamed());
  const order = {
    identity: identityOf(names, "server"),
    publicKey: publicKeyOf(key),
    profile: "server",
    days: DAYS,
    serial: randomSerial(),
  };
  const certificate = await ca.issueUnattended(order).catch((error: unknown) => {
    if (!(error instanceof CertwrightError) || error.code !== "LINT") throw error;
    throw new CertwrightError("LINT", `the server's own certificate: ${error.message}`, {
      hint: "--name gives the server's names",
    });
  });
  const cert = ca.chainPem(certificate);
  return {
    certificate,
    credentials: { cert, key: key.export({ type: "pkcs8", format: "pem" }), minVersion: "TLSv1.2" },
    names,
  };
}
