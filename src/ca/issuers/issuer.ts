// One of a CA's issuers: a name and a key. Its certificate may be renewed, and it stays the same issuer.
import { hash } from "node:crypto";
import { dateOf } from "../../der/time.js";
import { asCertified, sameKey } from "../../keys/public-key.js";
import type { Certificate } from "../../pki/certificate.js";
import { canonicalName, commonNameOf, sameName } from "../../pki/name.js";
import { formatSlashName } from "../../pki/slash-name.js";
import { isIdentifiedBy, traitsOf } from "../../pki/validation/traits.js";

export interface Chain {
  readonly certificate: Certificate;
  /** The CAs above it, up to its root, as far as they are known. */
  readonly above: readonly Certificate[];
  /** Its root as earlier roots have signed it, for clients that trust only those. */
  readonly crossCertificates: readonly Certificate[];
}

export interface Issuer extends Chain {
  readonly id: string;
  /** Counts the rotations. From 2 on, it is part of the URLs that the issuer's certificates carry. */
  readonly generation: number;
  /** A file's path, which need not exist, or a `pkcs11:` URI. */
  readonly keyReference: string | undefined;
  /** When its chain ended before it was renewed, as milliseconds. */
  readonly formerEnds: readonly number[];
  /** It has only ever been given by `ca -cert`, so its word on the ledger is not taken. */
  readonly isGuest?: boolean | undefined;
}

export function issuerId({ subject, publicKey }: Pick<Certificate, "subject" | "publicKey">): string {
  return hash("sha256", Buffer.concat([canonicalName(subject), asCertified(publicKey).keyBytes])).slice(0, 16);
}

export function isSameIssuer(a: Certificate, b: Certificate): boolean {
  return sameName(a.subject, b.subject) && sameKey(a.publicKey, b.publicKey);
}

export function isRoot({ subject, issuer }: Certificate): boolean {
  return sameName(subject, issuer);
}

export function nameOfCa({ subject }: Pick<Certificate, "subject">): string {
  return commonNameOf(subject) ?? formatSlashName(subject);
}

/** By names and key identifiers. `others` may be in any order, and what has nothing to do with the chain is left out. */
export function chainOf(certificate: Certificate, others: readonly Certificate[]): Chain {
  const path = [certificate];
  for (let top = certificate; !isRoot(top); ) {
    const candidates = others.filter(
      (other) =>
        !path.some((seen) => isSameIssuer(seen, other)) &&
        sameName(other.subject, top.issuer) &&
        isIdentifiedBy(other, traitsOf(top).authorityKeyId),
    );
    const next = candidates.find(isRoot) ?? candidates[0];
    if (next === undefined) break;
    path.push(next);
    top = next;
  }
  const top = path.at(-1) ?? certificate;
  const crossCertificates = others.filter((other) => isRoot(top) && !isRoot(other) && isSameIssuer(other, top));
  // A root that has been replaced twice is reached through two of them.
  for (const { issuer } of crossCertificates) {
    const earlier = others.filter((other) => !isRoot(other) && sameName(other.subject, issuer));
    crossCertificates.push(...earlier.filter((other) => !crossCertificates.includes(other)));
  }
  return { certificate, above: path.slice(1), crossCertificates };
}

export function pathOf({ certificate, above }: Chain): Certificate[] {
  return [certificate, ...above];
}

/** The root, if the chain reaches that far. */
export function topOf({ certificate, above }: Chain): Certificate {
  return above.at(-1) ?? certificate;
}

export function allOf(chain: Chain): Certificate[] {
  return [...pathOf(chain), ...chain.crossCertificates];
}

/** What a holder sends along with its certificate: everything but a root, which clients have already. */
export function intermediatesOf(chain: Chain, now: Date): Certificate[] {
  const crossCertificates = chain.crossCertificates.filter(({ notAfter }) => dateOf(notAfter) > now);
  return [...pathOf(chain).filter((certificate) => !isRoot(certificate)), ...crossCertificates];
}

/** Nothing that it issues works after this. */
export function endOf(chain: Chain): Date {
  return new Date(Math.min(...pathOf(chain).map(({ notAfter }) => dateOf(notAfter).getTime())));
}

/** A URL or path of one issuer's, as a later generation has it: `/crl` becomes `/crl-2`, and `/ca-2.der` becomes `/ca-3.der`. */
export function forGeneration(url: string, generation: number, from = 1): string {
  const [, start = "", stem = "", end = ""] = /^(.*\/)([^/?#]*?)((?:\.[a-z]\w{1,3})*(?:[?#].*)?)$/is.exec(url) ?? [];
  const plain = from > 1 && stem.endsWith(`-${from}`) ? stem.slice(0, -`-${from}`.length) : stem;
  // A bare host, or an LDAP URL, has no file name to change.
  const hasName = stem !== "" && !start.endsWith("//") && !/^ldap/i.test(url);
  return hasName ? `${start}${plain}${generation === 1 ? "" : `-${generation}`}${end}` : url;
}
