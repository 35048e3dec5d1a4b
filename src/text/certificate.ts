import { colonHex } from "../base/hex.js";
import { standardNames } from "../der/objects.js";
import type { Oid } from "../der/oid.js";
import type { BitString } from "../der/reader.js";
import type { Certificate, CertificateFields } from "../pki/certificate.js";
import type { TrustSettings } from "../pki/trust-settings.js";
import { type ByteText, bytesOf, harmless, objectText } from "./byte-text.js";
import { extensionsText } from "./extensions/list.js";
import { hexBlock, magnitudeBytes } from "./hex-dump.js";
import { isShown, type TextStyle } from "./options.js";
import { joinSections, keyLines, nameLines, versionLine } from "./sections.js";
import { signatureAlgorithmText, signatureText } from "./signature.js";
import { formatTime } from "./time.js";

/** Fields that are not signed yet are shown without the signature parts. */
export function certificateText(certificate: Certificate | CertificateFields, style: TextStyle = {}): Buffer {
  const signed = "signature" in certificate ? certificate : undefined;
  return joinSections(style, [
    ["header", () => "Certificate:\n    Data:\n"],
    ["version", () => versionLine(certificate.version, 3)],
    ["serial", () => `        Serial Number:${serialText(certificate.serial)}\n`],
    ["signame", () => (signed ? signatureAlgorithmText(signed.innerAlgorithm) : "")],
    ["issuer", () => nameLines("Issuer", certificate.issuer, style)],
    ["validity", () => validityLines(certificate)],
    ["subject", () => nameLines("Subject", certificate.subject, style)],
    ["pubkey", () => keyLines(certificate.publicKey, style)],
    [undefined, () => uniqueIdLines("Issuer", certificate.issuerUniqueId)],
    [undefined, () => uniqueIdLines("Subject", certificate.subjectUniqueId)],
    ["extensions", () => extensionsText(certificate.extensions, 12, style, "        X509v3 extensions:\n")],
    ["sigdump", () => (signed ? signatureText(signed) : "")],
  ]);
}

/** OpenSSL shows a serial as a number if it fits a C long, unless it is -1, which stands for failure there. */
function serialText(serial: bigint): ByteText {
  const [sign, magnitude] = serial < 0n ? ["-", -serial] : ["", serial];
  if (BigInt.asIntN(64, serial) === serial && serial !== -1n) return ` ${serial} (${sign}0x${magnitude.toString(16)})`;
  return `\n            ${sign && " (Negative)"}${colonHex(magnitudeBytes(serial)).toLowerCase()}`;
}

function validityLines({ notBefore, notAfter }: CertificateFields): ByteText {
  return `        Validity\n            Not Before: ${formatTime(notBefore)}\n            Not After : ${formatTime(notAfter)}\n`;
}

function uniqueIdLines(whose: string, id: BitString | undefined): ByteText {
  return id === undefined ? "" : `        ${whose} Unique ID: ${hexBlock(id.bytes, 18, 12)}`;
}

/** What follows the text form of a TRUSTED CERTIFICATE. */
export function trustSettingsText({ trusted, rejected, alias, keyId }: TrustSettings, style: TextStyle): Buffer {
  const uses = (kind: string, oids: readonly Oid[] | undefined): ByteText => {
    const names = oids?.map((oid) => objectText(oid, style.objects ?? standardNames));
    return names === undefined ? `No ${kind} Uses.\n` : `${kind} Uses:\n  ${names.join(", ")}\n`;
  };
  const lines = [
    uses("Trusted", trusted),
    uses("Rejected", rejected),
    alias === undefined ? "" : `Alias: ${harmless(alias)}\n`,
    keyId === undefined ? "" : `Key Id: ${colonHex(keyId)}\n`,
  ];
  return bytesOf(isShown("aux", style) ? lines.join("") : "");
}
