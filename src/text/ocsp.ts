// OCSP messages as `ocsp -text` shows them.
import { standardNames } from "../der/objects.js";
import type { Time } from "../der/time.js";
import { certificatePem, parseCertificate } from "../pki/certificate.js";
import type { Extension } from "../pki/extension.js";
import type { CertificateId, OcspSignature, RequestMessage } from "../pki/ocsp-request.js";
import { RESPONSE_STATUSES, type ResponseMessage, type SingleResponse } from "../pki/ocsp-response.js";
import { REASON_CODES, REASONS } from "../pki/revocation.js";
import { type ByteText, bytesOf, spaces } from "./byte-text.js";
import { certificateText } from "./certificate.js";
import { standaloneName } from "./extensions/general-name.js";
import { extensionsText } from "./extensions/list.js";
import { wrappedHex } from "./hex-dump.js";
import { nameText, ONELINE } from "./name.js";
import { signatureText } from "./signature.js";
import { formatTime } from "./time.js";

export function responseStatusName(status: number): string {
  return (
    Object.entries(RESPONSE_STATUSES)
      .find(([, code]) => code === status)?.[0]
      .toLowerCase() ?? "(UNKNOWN)"
  );
}

function reasonName(code: number): string {
  return REASONS.find((reason) => REASON_CODES[reason] === code)?.replace(/^CA/, "cA") ?? "(UNKNOWN)";
}

export function requestText({ version, requestor, questions, extensions, signed }: RequestMessage): Buffer {
  const parts = [
    "OCSP Request Data:\n",
    versionLine(version),
    requestor ? `    Requestor Name: ${standaloneName(requestor, standardNames)}\n` : "",
    "    Requestor List:\n",
    ...questions.map((one) => idLines(one.id, 8) + extensionLines("Request Single Extensions", one.extensions, 8)),
    extensionLines("Request Extensions", extensions, 4),
    signed ? signatureLines(signed) : "",
  ];
  return bytesOf(parts.join(""));
}

export function responseText({ status, type, basic }: ResponseMessage): Buffer {
  const head = `OCSP Response Data:\n    OCSP Response Status: ${responseStatusName(status)} (0x${status.toString(16)})\n`;
  if (type === undefined) return bytesOf(head);
  const typeLine = `    Response Type: ${standardNames.longName(type)}`;
  if (basic === undefined) return bytesOf(`${head}${typeLine} (unknown response type)\n`);
  const { responder } = basic;
  const parts = [
    `${head}${typeLine}\n`,
    versionLine(basic.version),
    `    Responder Id: ${"name" in responder ? nameText(responder.name, ONELINE, standardNames) : wrappedHex(responder.keyHash)}\n`,
    timeLine("    Produced At", basic.producedAt),
    "    Responses:\n",
    ...basic.responses.map(singleLines),
    extensionLines("Response Extensions", basic.extensions, 4),
    signatureLines(basic),
  ];
  return bytesOf(parts.join(""));
}

/** What follows a certificate's name in the summary of an answer. */
export function statusSummary({ status, thisUpdate, nextUpdate, reasonCode, revokedAt }: SingleResponse): string {
  return [
    `${status}\n`,
    timeLine("\tThis Update", thisUpdate),
    timeLine("\tNext Update", nextUpdate),
    reasonCode === undefined ? "" : `\tReason: ${reasonName(reasonCode)}\n`,
    timeLine("\tRevocation Time", revokedAt),
  ].join("");
}

function singleLines(single: SingleResponse): ByteText {
  const { reasonCode: code } = single;
  return [
    idLines(single.id, 4),
    `    Cert Status: ${single.status}\n`,
    timeLine("    Revocation Time", single.revokedAt),
    code === undefined ? "" : `    Revocation Reason: ${reasonName(code)} (0x${code.toString(16)})\n`,
    timeLine("    This Update", single.thisUpdate),
    timeLine("    Next Update", single.nextUpdate),
    extensionLines("Response Single Extensions", single.extensions, 8),
    "\n",
  ].join("");
}

function versionLine(version: number): string {
  return `    Version: ${version} (0x${(version - 1).toString(16)})\n`;
}

function timeLine(label: string, time: Time | undefined): string {
  return time === undefined ? "" : `${label}: ${formatTime(time)}\n`;
}

function idLines({ digest, issuerNameHash, issuerKeyHash, serial }: CertificateId, indent: number): string {
  const lines = [
    "Certificate ID:",
    `  Hash Algorithm: ${standardNames.longName(digest)}`,
    `  Issuer Name Hash: ${wrappedHex(issuerNameHash)}`,
    `  Issuer Key Hash: ${wrappedHex(issuerKeyHash)}`,
    `  Serial Number: ${wrappedHex(serial)}`,
  ];
  return lines.map((line) => `${spaces(indent)}${line}\n`).join("");
}

function extensionLines(title: string, extensions: readonly Extension[], indent: number): ByteText {
  return extensionsText(extensions, indent + 4, {}, `${spaces(indent)}${title}:\n`);
}

function signatureLines(signed: OcspSignature): ByteText {
  const certificates = signed.certificates
    .map(parseCertificate)
    .map((certificate) => certificateText(certificate).toString("latin1") + certificatePem(certificate));
  return signatureText(signed) + certificates.join("");
}
