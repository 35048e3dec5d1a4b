// Scripts tell one failure from another by searching for OpenSSL's words, so those follow our own message.
import type { CertwrightError } from "../../base/errors.js";

/** A pattern for our message, and OpenSSL 3.0's lines for the same failure. */
const WORDINGS: readonly (readonly [ours: RegExp, ...theirs: string[]])[] = [
  [/^serial (\w+) is not present in /, "Serial $1 not present in db."],
  [/^already revoked, serial number (\w+)/, "ERROR:Already revoked, serial number $1"],
  [/^already present, serial number (\w+)/, "ERROR:Already present, serial number $1"],
  [/^there is already a certificate for (.*) \(serial /, "ERROR:There is already a certificate for $1"],
  [/^serial (\w+) has been issued already/, "ERROR:Serial number $1 has already been issued,"],
  [/the request has no (\S+), which the policy requires$/, "The $1 field needed to be supplied and was missing"],
  [/the request has no (\S+), which the policy requires to match/, "The mandatory $1 field was missing"],
  [
    /the request's (\S+) is .*, but the policy requires/,
    "The $1 field is different between CA certificate and request",
  ],
  [/^the request's signature does not match/, "Signature did not match the certificate request"],
  [
    /^the CA certificate and the CA private key/,
    "CA certificate and CA private key do not match",
    "key values mismatch",
  ],
  [/^no certificate matches the private key/, "key values mismatch"],
  [/^the pass phrase is wrong/, "Could not read private key", "bad decrypt"],
  [/^Mac verify error/, "Mac verify error: invalid password?"],
  [/^expected a (certificate|CRL),/, "Could not read $1", "Unable to load $1"],
  [/^expected a certificate request,/, "Unable to load X509 request"],
  [/^expected a private key,/, "Could not read private key"],
];

export function opensslWordsFor({ message }: CertwrightError): string[] {
  return WORDINGS.flatMap(([ours, ...theirs]) => {
    const match = ours.exec(message);
    return match === null ? [] : theirs.map((line) => line.replace("$1", () => match[1] ?? ""));
  });
}
