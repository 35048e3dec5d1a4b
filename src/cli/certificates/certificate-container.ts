import type { KeyObject } from "node:crypto";
import type { PassphraseSource } from "../../keys/passphrase.js";
import type { Certificate } from "../../pki/certificate.js";

/** What `renew` needs of a file, whatever its format. */
export interface CertificateFile {
  readonly leaf: Certificate;
  /** In the file's order, the leaf among them. */
  readonly certificates: readonly Certificate[];
  /** A DER file has room for the leaf alone. */
  readonly holdsOnlyOne?: boolean;
  /** It has a private key, though perhaps another's. */
  readonly holdsKey?: boolean;
  /** Why it can be read but not written anew. */
  readonly obstacle?: string | undefined;
  /** The leaf's, if it holds that. */
  ownKey?(passphrase: PassphraseSource): Promise<KeyObject | undefined>;
  /** The file with `key` in place of the leaf's. Undefined if it does not hold that one. */
  withKey?(key: KeyObject, passphrase: PassphraseSource): Promise<CertificateFile | undefined>;
  /** Its contents, given what takes the place of each of `certificates`. */
  encode(replacements: readonly (readonly Certificate[])[]): Promise<Buffer> | Buffer;
}
