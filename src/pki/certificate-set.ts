// Certificates as people keep them: in any container, and in any order.
import { malformed } from "../base/errors.js";
import { decodeText } from "../base/text.js";
import { asBinaryDer, extractObjects, pemBlocks } from "../der/pem.js";
import { CERTIFICATE, type Certificate, parseCertificate, parseLeading } from "./certificate.js";
import { CRL, type Crl, parseCrl } from "./crl.js";
import { looksLikePkcs7, PKCS7, parseSignedData } from "./pkcs7.js";
import { indexByName } from "./validation/issuers.js";
import { isIdentifiedBy, nameKey, traitsOf } from "./validation/traits.js";

export type Certificates = readonly [Certificate, ...Certificate[]];

const CONTAINER = { name: CERTIFICATE.name, labels: [...CERTIFICATE.labels, ...PKCS7.labels] };

/** Every certificate of a PEM, DER or PKCS#7 file, at least one, in the file's order. */
export function decodeCertificateSet(input: Buffer | string): Certificates {
  // By content, since Windows writes PKCS#7 under the label CERTIFICATE.
  const [first, ...others] = extractObjects(input, CONTAINER).flatMap((object) =>
    looksLikePkcs7(object) ? parseSignedData(object).certificates.map(parseCertificate) : [parseLeading(object)],
  );
  if (first === undefined) throw malformed("the PKCS#7 bundle holds no certificate");
  return [first, ...others];
}

/** The CRLs that travel with certificates, in the same PEM file or PKCS#7 bundle. */
export function crlsInContainer(input: Buffer): Crl[] {
  const bundled = extractObjects(input, CONTAINER)
    .filter(looksLikePkcs7)
    .flatMap((object) => parseSignedData(object).crls);
  const beside = asBinaryDer(input)
    ? []
    : pemBlocks(decodeText(input)).filter(({ label }) => CRL.labels.includes(label));
  return [...bundled, ...beside.map((block) => block.der())].map(parseCrl);
}

/** The first that issued none of the others, and for choice one that is no CA. */
export function leafOf(certificates: Certificates): Certificate {
  const issuers = new Set(certificates.filter((one) => !traitsOf(one).selfIssued).map(({ issuer }) => nameKey(issuer)));
  const ends = certificates.filter(({ subject }) => !issuers.has(nameKey(subject)));
  return ends.find((one) => !traitsOf(one).basicConstraints?.ca) ?? ends[0] ?? certificates[0];
}

export interface OrderedChain {
  readonly leaf: Certificate;
  /** The leaf's issuer first. */
  readonly issuers: readonly Certificate[];
  /** What is not part of the chain, and repeats. */
  readonly others: readonly Certificate[];
}

/** OpenSSL's default depth. */
const MOST_ISSUERS = 100;

/** Goes by names and key identifiers, and checks no signature. For a chain that can be trusted, see `validate`. */
export function orderChain(certificates: Certificates, leaf: Certificate = leafOf(certificates)): OrderedChain {
  const named = indexByName(certificates, ({ subject }) => subject);
  const chain = [leaf];
  for (let last = leaf; chain.length <= MOST_ISSUERS; ) {
    const { selfIssued, authorityKeyId } = traitsOf(last);
    if (selfIssued && isIdentifiedBy(last, authorityKeyId)) break;
    const issuer = named(last.issuer).find((one) => isIdentifiedBy(one, authorityKeyId) && !chain.includes(one));
    if (issuer === undefined) break;
    chain.push(issuer);
    last = issuer;
  }
  return { leaf, issuers: chain.slice(1), others: certificates.filter((one) => !chain.includes(one)) };
}
