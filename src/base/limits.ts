import { CertwrightError } from "./errors.js";

const KiB = 1024;
const MiB = 1024 * KiB;

/** Every bound on input, far above real use. docs/limits.md states them for users. */
export const LIMITS = {
  /** A configuration, key, request, certificate, bundle or PKCS#12 file. */
  fileBytes: 32 * MiB,
  /** A CRL, or a file that may hold some. */
  crlFileBytes: 384 * MiB,
  /** One answer to a prompt, or a pass phrase. */
  lineBytes: 64 * KiB,
  /** One row of index.txt. */
  indexRowBytes: 1 * MiB,
  /** Nested DER elements. */
  derDepth: 64,
  /** One encoded object identifier. */
  oidBytes: 1024,
} as const;

export function pastLimit(what: string, limit: number, unit: string): CertwrightError {
  return new CertwrightError("LIMIT", `${what} is past the limit of ${limit.toLocaleString("en")} ${unit}`);
}
