// What each printing option of `x509` says about a certificate.
import { createHash } from "node:crypto";
import { unlessMalformed } from "../../../base/errors.js";
import { numberToHex } from "../../../base/hex.js";
import { Tag } from "../../../der/tags.js";
import { SHA1 } from "../../../keys/algorithms.js";
import { publicKeyPem } from "../../../keys/public-key.js";
import type { Certificate } from "../../../pki/certificate.js";
import { ExtensionId, extensionValue } from "../../../pki/extension.js";
import { readInformationAccess } from "../../../pki/extension-values.js";
import { readGeneralNames } from "../../../pki/general-name.js";
import { AttributeId, attributesOf, nameHash } from "../../../pki/name.js";
import type { TrustSettings } from "../../../pki/trust-settings.js";
import { bytesOf, harmless } from "../../../text/byte-text.js";
import { certificateText, trustSettingsText } from "../../../text/certificate.js";
import { extensionsText } from "../../../text/extensions/list.js";
import { fingerprintLine } from "../../../text/fingerprint.js";
import { wrappedHex } from "../../../text/hex-dump.js";
import { labelledName, type NameOptions } from "../../../text/name.js";
import type { TextOptions } from "../../../text/options.js";
import { modulusHex } from "../../../text/public-key.js";
import { formatTime } from "../../../text/time.js";
import { joinParts } from "../../files.js";
import { note } from "../../terminal.js";
import { inPrintOrder } from "../print-options.js";
import { purposeLines } from "./checks.js";
import { chosenExtensions } from "./chosen-extensions.js";
import type { X509Arguments, X509Options } from "./options.js";

export interface View {
  readonly options: X509Options;
  readonly names: NameOptions;
  readonly text: TextOptions;
  readonly trust: TrustSettings | undefined;
}

type Printer = (certificate: Certificate, view: View) => Buffer | string;

const PRINTERS = {
  text: fullText,
  serial: ({ serial }) => `serial=${wrappedHex(serial)}\n`,
  next_serial: ({ serial }) => `${numberToHex(serial + 1n)}\n`,
  subject: ({ subject }, { names }) => labelledName("subject=", subject, names),
  issuer: ({ issuer }, { names }) => labelledName("issuer=", issuer, names),
  startdate: ({ notBefore }, { options }) => `notBefore=${formatTime(notBefore, options.dateopt)}\n`,
  enddate: ({ notAfter }, { options }) => `notAfter=${formatTime(notAfter, options.dateopt)}\n`,
  email: (certificate) => addressLines(emailAddresses(certificate)),
  ocsp_uri: (certificate) => addressLines(ocspAddresses(certificate)),
  ocspid: ({ subject, publicKey }) =>
    ocspHashLine("Subject", subject.der) + ocspHashLine("Public key", publicKey.keyBytes),
  subject_hash: ({ subject }) => `${nameHash(subject)}\n`,
  issuer_hash: ({ issuer }) => `${nameHash(issuer)}\n`,
  subject_hash_old: ({ subject }) => `${nameHash(subject, "old")}\n`,
  issuer_hash_old: ({ issuer }) => `${nameHash(issuer, "old")}\n`,
  fingerprint: ({ der }, { options: { digest } }) => fingerprintLine(der, digest ?? SHA1, digest?.typed),
  pubkey: ({ publicKey }) => publicKeyPem(publicKey),
  modulus: ({ publicKey }) => `Modulus=${modulusHex(publicKey) ?? "No modulus for this public key type"}\n`,
  purpose: purposeLines,
  alias: (_, { trust }) => bytesOf(`${trust?.alias === undefined ? "<No Alias>" : harmless(trust.alias)}\n`),
  ext: extensionLines,
} satisfies Record<string, Printer>;

export function facts(certificate: Certificate, order: X509Arguments["order"], view: View): (Buffer | string)[] {
  const asked = order.flatMap((name) => (name === "dates" ? ["startdate", "enddate"] : name));
  return inPrintOrder(asked, PRINTERS).map((name) => (PRINTERS[name] as Printer)(certificate, view));
}

function fullText(certificate: Certificate, view: View): Buffer {
  // What was just signed has been narrowed down already, and may have gained key identifiers since.
  const { key, CA, ext } = view.options;
  const extensions = chosenExtensions(certificate.extensions, key === undefined && CA === undefined ? ext : undefined);
  const text = certificateText({ ...certificate, extensions }, view);
  return view.trust === undefined ? text : joinParts([text, trustSettingsText(view.trust, view)]);
}

function extensionLines({ extensions }: Certificate, { options }: View): Buffer {
  const chosen = chosenExtensions(extensions, options.ext);
  if (chosen.length === 0) note("No extensions in certificate");
  return bytesOf(extensionsText(chosen, 0, {}));
}

function ocspHashLine(label: string, bytes: Buffer): string {
  return `        ${label} OCSP hash: ${createHash("sha1").update(bytes).digest("hex").toUpperCase()}\n`;
}

function emailAddresses({ subject, extensions }: Certificate): Buffer[] {
  const inSubject = attributesOf(subject, AttributeId.emailAddress).filter(({ value }) => value.tag === Tag.ia5String);
  const alternatives = unlessMalformed(() => extensionValue(extensions, ExtensionId.subjectAltName, readGeneralNames));
  return [
    ...inSubject.map(({ value }) => value.bytes),
    ...(alternatives ?? []).flatMap((name) => (name.kind === "email" ? [name.bytes] : [])),
  ];
}

const OCSP = "1.3.6.1.5.5.7.48.1";

function ocspAddresses({ extensions }: Certificate): Buffer[] {
  const all = unlessMalformed(() => extensionValue(extensions, ExtensionId.authorityInfoAccess, readInformationAccess));
  return (all ?? []).flatMap(({ method, location }) =>
    method === OCSP && location.kind === "uri" ? [location.bytes] : [],
  );
}

/** OpenSSL sorts what it has each time that it looks for a duplicate, so only a new last address stays in its place. */
function addressLines(addresses: readonly Buffer[]): Buffer {
  const texts = addresses.filter((bytes) => bytes.length > 0 && !bytes.includes(0)).map((bytes) => harmless(bytes));
  const lines = new Set([...texts.slice(0, -1).sort(), ...texts.slice(-1)]);
  return bytesOf([...lines].map((line) => `${line}\n`).join(""));
}
