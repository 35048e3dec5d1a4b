import { standardNames } from "../der/objects.js";
import type { Crl, CrlEntry } from "../pki/crl.js";
import { decoding } from "../pki/signed.js";
import { type ByteText, bytesOf } from "./byte-text.js";
import { extensionsText } from "./extensions/list.js";
import { wrappedHex } from "./hex-dump.js";
import { COMPAT, nameText } from "./name.js";
import type { TextStyle } from "./options.js";
import { signatureAlgorithmText, signatureText } from "./signature.js";
import { formatTime } from "./time.js";

/** The text of millions of entries is more than one string can hold. */
const CHUNK_LENGTH = 1 << 16;

export function crlText(crl: Crl, style: TextStyle = {}): Buffer {
  const chunks: Buffer[] = [];
  let text = headLines(crl, style);
  let empty = true;
  decoding("CRL", () => {
    for (const entry of crl.entries()) {
      text += (empty ? "Revoked Certificates:\n" : "") + entryLines(entry, style);
      empty = false;
      if (text.length < CHUNK_LENGTH) continue;
      chunks.push(bytesOf(text));
      text = "";
    }
  });
  return Buffer.concat([...chunks, bytesOf(text + (empty ? "No Revoked Certificates.\n" : "") + signatureText(crl))]);
}

function headLines(crl: Crl, style: TextStyle): ByteText {
  const { version, issuer, thisUpdate, nextUpdate } = crl;
  return [
    "Certificate Revocation List (CRL):\n",
    `        Version ${version === 1 || version === 2 ? `${version} (0x${version - 1})` : `unknown (${version - 1})`}\n`,
    signatureAlgorithmText(crl.signatureAlgorithm),
    `        Issuer: ${nameText(issuer, style.names ?? COMPAT, style.objects ?? standardNames)}\n`,
    `        Last Update: ${formatTime(thisUpdate)}\n`,
    `        Next Update: ${nextUpdate === undefined ? "NONE" : formatTime(nextUpdate)}\n`,
    extensionsText(crl.extensions, 12, style, "        CRL extensions:\n"),
  ].join("");
}

function entryLines({ serial, revokedAt, extensions }: CrlEntry, style: TextStyle): ByteText {
  const details = extensionsText(extensions, 12, style, "        CRL entry extensions:\n");
  return `    Serial Number: ${wrappedHex(serial)}\n        Revocation Date: ${formatTime(revokedAt)}\n${details}`;
}
