import type { Certificate } from "../certificate.js";
import type { Crl } from "../crl.js";
import type { TrustStore } from "./issuers.js";
import type { PolicyOptions } from "./policies.js";
import type { Purpose } from "./purpose.js";

export interface ValidationOptions {
  readonly trust: TrustStore;
  /** Certificates that may help to build the chain, and are not trusted for that. */
  readonly untrusted?: readonly Certificate[] | undefined;
  /** Undefined leaves validity periods unchecked. */
  readonly time: Date | undefined;
  /** RFC 5280 §4.1.2.5 counts the second of notAfter as valid, and OpenSSL 3 does not. */
  readonly includesLastSecond?: boolean | undefined;
  readonly purpose?: Purpose | undefined;
  readonly host?: string | undefined;
  readonly email?: string | undefined;
  readonly ip?: Buffer | undefined;
  /**
   * Which certificates need a CRL. With `published`, the leaf does, and so does any other whose issuer has one. With
   * `listed` none does, but none may be on one.
   */
  readonly revocation?: "leaf" | "published" | "all" | "listed" | undefined;
  /** Also use indirect CRLs, those for some reasons only, and those signed with a key from outside the chain. */
  readonly extendedCrl?: boolean | undefined;
  /** Such a key has to be certified by the certificate's own CAs, and not by just any under the root (RFC 4158 §8.2). */
  readonly crlSignerFromOwnCas?: boolean | undefined;
  /** Hears of a genuine certificate whose status the CRLs at hand do not settle. */
  readonly onCrlNeeded?: ((certificate: Certificate) => void) | undefined;
  /** With `constrained`, any policy will do, and policies are checked only in a chain that constrains or maps them. */
  readonly policy?: PolicyOptions | "constrained" | undefined;
  /** Beside those in the trust store. A delta CRL is applied to its base. */
  readonly crls?: readonly Crl[] | undefined;
  /** Any trusted certificate ends a chain, and not only a self-signed one. */
  readonly partialChain?: boolean | undefined;
  /** Where no root is known, the highest trusted certificate ends the chain, so that those below it are still checked. */
  readonly highestTrustedIsAnchor?: boolean | undefined;
  readonly firstChainOnly?: boolean | undefined;
  /** Where every path fails, reports on one that does reach an anchor, and not on OpenSSL's dead end. */
  readonly reportsProvenPath?: boolean | undefined;
  /** The most certificates between the leaf and the anchor. */
  readonly maxDepth?: number | undefined;
  /** OpenSSL's security levels, 0 to 5. */
  readonly authLevel?: number | undefined;
  /** True for the rules of `-x509_strict`, and `rfc5280` for those of form.ts as well. */
  readonly strict?: boolean | "rfc5280" | undefined;
  readonly ignoreCritical?: boolean | undefined;
  readonly checkRootSignature?: boolean | undefined;
}
