// OpenSSL's purposes: what a certificate and the CAs above it have to allow for one kind of use.
import type { Oid } from "../../der/oid.js";
import type { Certificate } from "../certificate.js";
import { ExtensionId, findExtension, PurposeId } from "../extension.js";
import { looksSelfSigned } from "./issuers.js";
import { allowsUsage, traitsOf } from "./traits.js";

export interface Purpose {
  readonly name: string;
  readonly label: string;
  /** What the trust settings of an anchor are asked about. */
  readonly trustId: Oid;
  /** 0 for no and 1 for yes. A higher number is a yes on weaker grounds. */
  check(certificate: Certificate, asCa: boolean): number;
}

const Netscape = { client: 0, server: 1, email: 2, sslCa: 5, emailCa: 6, objectCa: 7 } as const;
const SERVER_GATED_CRYPTO = ["1.3.6.1.4.1.311.10.3.3", "2.16.840.1.113730.4.1"];

/** 1 for CA:TRUE. Without basicConstraints: 3 for a version 1 root, 4 for keyCertSign, 5 for a Netscape CA type. */
export function caGrade(certificate: Certificate): number {
  const { basicConstraints, keyUsage, netscapeTypes, invalid } = traitsOf(certificate);
  if (invalid || !allowsUsage(certificate, "keyCertSign")) return 0;
  if (basicConstraints !== undefined) return Number(basicConstraints.ca);
  if (certificate.version === 1 && looksSelfSigned(certificate)) return 3;
  if (keyUsage !== undefined) return 4;
  return netscapeTypes?.some((bit) => bit >= Netscape.sslCa && bit <= Netscape.objectCa) ? 5 : 0;
}

const allowsPurpose = (certificate: Certificate, ...anyOf: Oid[]): boolean =>
  traitsOf(certificate).purposes?.some((purpose) => anyOf.includes(purpose)) ?? true;

const allowsType = (certificate: Certificate, bit: number): boolean =>
  traitsOf(certificate).netscapeTypes?.includes(bit) ?? true;

function caFor(certificate: Certificate, netscapeBit: number): number {
  const grade = caGrade(certificate);
  return grade === 5 && !allowsType(certificate, netscapeBit) ? 0 : grade;
}

function client(certificate: Certificate, asCa: boolean): number {
  if (!allowsPurpose(certificate, PurposeId.clientAuth)) return 0;
  if (asCa) return Math.sign(caFor(certificate, Netscape.sslCa));
  return Number(
    allowsUsage(certificate, "digitalSignature", "keyAgreement") && allowsType(certificate, Netscape.client),
  );
}

function server(certificate: Certificate, asCa: boolean): number {
  if (!allowsPurpose(certificate, PurposeId.serverAuth, ...SERVER_GATED_CRYPTO)) return 0;
  if (asCa) return Math.sign(caFor(certificate, Netscape.sslCa));
  return Number(
    allowsUsage(certificate, "digitalSignature", "keyEncipherment", "keyAgreement") &&
      allowsType(certificate, Netscape.server),
  );
}

function mail(certificate: Certificate, asCa: boolean): number {
  if (!allowsPurpose(certificate, PurposeId.emailProtection)) return 0;
  if (asCa) return caFor(certificate, Netscape.emailCa);
  if (allowsType(certificate, Netscape.email)) return 1;
  return allowsType(certificate, Netscape.client) ? 2 : 0;
}

/** RFC 3161 §2.3. */
function timestamping(certificate: Certificate, asCa: boolean): number {
  if (asCa) return caGrade(certificate);
  const { keyUsage = [], purposes } = traitsOf(certificate);
  const onlySigns = keyUsage.every((usage) => usage === "digitalSignature" || usage === "nonRepudiation");
  const critical = findExtension(certificate.extensions, ExtensionId.extendedKeyUsage)?.critical === true;
  const known = purposes?.filter((oid) => Object.values<Oid>(PurposeId).includes(oid)) ?? [];
  return Number(onlySigns && critical && known.length > 0 && known.every((oid) => oid === PurposeId.timeStamping));
}

/** The CA/Browser Forum's requirements for code signing, §7.1.2.3. */
function codeSigning(certificate: Certificate, asCa: boolean): number {
  if (asCa) return caGrade(certificate);
  const { keyUsage = [], purposes = [] } = traitsOf(certificate);
  return Number(
    findExtension(certificate.extensions, ExtensionId.keyUsage)?.critical === true &&
      keyUsage.includes("digitalSignature") &&
      !allowsUsage(certificate, "keyCertSign", "cRLSign") &&
      purposes.includes(PurposeId.codeSigning) &&
      !allowsPurpose(certificate, PurposeId.any, PurposeId.serverAuth),
  );
}

function needing(base: Purpose["check"], ...usages: Parameters<typeof allowsUsage>[1][]): Purpose["check"] {
  return (certificate, asCa) => (asCa || allowsUsage(certificate, ...usages) ? base(certificate, asCa) : 0);
}

const anyLeaf: Purpose["check"] = (certificate, asCa) => (asCa ? caGrade(certificate) : 1);

function purpose(name: string, label: string, trustId: Oid, check: Purpose["check"]): Purpose {
  return {
    name,
    label,
    trustId,
    check: (certificate, asCa) => (traitsOf(certificate).invalid ? 0 : check(certificate, asCa)),
  };
}

export const TLS_CLIENT: Purpose = purpose("sslclient", "SSL client", PurposeId.clientAuth, client);
export const TLS_SERVER: Purpose = purpose("sslserver", "SSL server", PurposeId.serverAuth, server);

/** From OpenSSL 3.2. It is kept out of `PURPOSES`, which `x509 -purpose` prints as 3.0 does. */
export const CODE_SIGNING: Purpose = purpose("codesign", "Code signing", PurposeId.codeSigning, codeSigning);

export const PURPOSES: readonly Purpose[] = [
  TLS_CLIENT,
  TLS_SERVER,
  purpose("nssslserver", "Netscape SSL server", PurposeId.serverAuth, needing(server, "keyEncipherment")),
  purpose(
    "smimesign",
    "S/MIME signing",
    PurposeId.emailProtection,
    needing(mail, "digitalSignature", "nonRepudiation"),
  ),
  purpose("smimeencrypt", "S/MIME encryption", PurposeId.emailProtection, needing(mail, "keyEncipherment")),
  purpose("crlsign", "CRL signing", PurposeId.any, needing(anyLeaf, "cRLSign")),
  purpose("any", "Any Purpose", PurposeId.any, () => 1),
  purpose("ocsphelper", "OCSP helper", PurposeId.any, anyLeaf),
  purpose("timestampsign", "Time Stamp signing", PurposeId.timeStamping, timestamping),
];
