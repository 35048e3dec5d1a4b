import type { Certificate } from "../certificate.js";
import type { Crl } from "../crl.js";
import type { TrustStore } from "./issuers.js";
import type { Purpose } from "./purpose.js";

export interface ValidationOptions {
  readonly trust: TrustStore;
  /** Certificates that may help to build the chain, and are not trusted for that. */
  readonly untrusted?: readonly Certificate[] | undefined;
  /** Undefined leaves validity periods unchecked. */
  readonly time: Date | undefined;
  readonly purpose?: Purpose | undefined;
  readonly host?: string | undefined;
  readonly email?: string | undefined;
  readonly ip?: Buffer | undefined;
  /** Which certificates need a CRL. With `published`, the leaf does, and so does any other whose issuer has one. */
  readonly revocation?: "leaf" | "published" | "all" | undefined;
  /** Beside those in the trust store. A delta CRL is applied to its base. */
  readonly crls?: readonly Crl[] | undefined;
  /** Any trusted certificate ends a chain, and not only a self-signed one. */
  readonly partialChain?: boolean | undefined;
  /** A trusted certificate that ends a chain although it is not self-signed. */
  readonly anchor?: Certificate | undefined;
  /** The most certificates between the leaf and the anchor. */
  readonly maxDepth?: number | undefined;
  /** OpenSSL's security levels, 0 to 5. */
  readonly authLevel?: number | undefined;
  readonly strict?: boolean | undefined;
  readonly ignoreCritical?: boolean | undefined;
  readonly checkRootSignature?: boolean | undefined;
}
