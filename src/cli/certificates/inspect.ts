import { CertwrightError, malformed, placed, unlessMalformed } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { decodeText } from "../../base/text.js";
import { counted } from "../../base/words.js";
import { asBinaryDer, extractObjects, pemBlocks } from "../../der/pem.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { decodePrivateKey, PRIVATE_KEY } from "../../keys/private-key.js";
import { type PublicKey, parsePublicKey, publicKeyOf } from "../../keys/public-key.js";
import { CERTIFICATE, type Certificate, decodeCertificates } from "../../pki/certificate.js";
import { CRL, decodeCrl } from "../../pki/crl.js";
import { looksLikePkcs12 } from "../../pki/pkcs12/ids.js";
import { contentsOf, readPkcs12 } from "../../pki/pkcs12/read.js";
import { decodeRequest, REQUEST } from "../../pki/request.js";
import { isSignedBy } from "../../pki/signed.js";
import {
  fingerprintOf,
  keyDescription,
  revokedIn,
  summarizeCertificate,
  summarizeCrl,
  summarizeRequest,
} from "../../text/summary.js";
import { defineCommand } from "../command.js";
import { coloured, json, labelled } from "../common/style.js";
import { passwordSource } from "../common/unlock.js";
import { inputName, readInput } from "../files.js";
import { usage } from "../options.js";
import { print } from "../terminal.js";

interface Finding {
  readonly data: { readonly type: string } & Record<string, unknown>;
  readonly text: string;
}

export const command = defineCommand({
  name: "inspect",
  summary: "Recognises a certificate, chain, request, CRL, key or PKCS#12 file, and explains it. No secret is printed.",
  operands: "FILE",
  example: "www.example.test.pem",
  dashes: "--",
  options: {
    json: { help: "As JSON" },
    "password-file": { value: "FILE", help: "The password of an encrypted key or a PKCS#12 file" },
  },
  async run({ options, operands: [path, extra] }) {
    if (path === undefined || extra !== undefined) throw usage("give one file, or - for standard input");
    const file = options["password-file"];
    const found = await recognise(
      readInput(path, LIMITS.crlFileBytes),
      passwordSource(file, inputName(path)),
      file === undefined,
    ).catch((error: unknown) => Promise.reject(placed(error, inputName(path))));
    print(options.json ? `${json(found.data)}\n` : found.text);
    return 0;
  },
});

const block = (title: string, rows: Parameters<typeof labelled>[0]): string =>
  `${coloured("bold", title)}\n${labelled(rows).replace(/^(?=.)/gm, "  ")}`;

/** A date, and how far off it is. */
function moment(date: Date): string {
  const days = Math.trunc((date.getTime() - Date.now()) / 86_400_000);
  const distance = days === 0 ? "today" : days > 0 ? `in ${counted(days, "day")}` : `${counted(-days, "day")} ago`;
  return `${date.toISOString().replace("T", " ").slice(0, 16)} UTC (${distance})`;
}

async function recognise(bytes: Buffer, passphrase: PassphraseSource, mayStayLocked: boolean): Promise<Finding> {
  const unlessLocked = (type: string, title: string, open: Promise<Finding>): Promise<Finding> =>
    open.catch((error: unknown) => {
      if (!mayStayLocked || !(error instanceof CertwrightError) || error.code !== "PASSWORD") throw error;
      return { data: { type, encrypted: true }, text: block(title, { Encrypted: "yes; --password-file opens it" }) };
    });
  if (looksLikePkcs12(bytes)) return unlessLocked("pkcs12", "PKCS#12 file", bundleIn(bytes, passphrase));
  const labels = asBinaryDer(bytes) ? [] : pemBlocks(decodeText(bytes)).map(({ label }) => label);
  // With a label, a damaged object gets its own error. Without one, each kind is tried.
  const as = <T>(kind: { labels: readonly string[] }, decode: (input: Buffer) => T): T | undefined =>
    labels.length === 0
      ? unlessMalformed(() => decode(bytes))
      : labels.some((label) => kind.labels.includes(label))
        ? decode(bytes)
        : undefined;
  const holdsKey = labels.some((label) => label.endsWith("PRIVATE KEY"));
  const publicKind = { name: "public key", labels: ["PUBLIC KEY"] };
  const found =
    as(CERTIFICATE, (input) => certificatesIn(decodeCertificates(input), holdsKey)) ??
    as(REQUEST, requestIn) ??
    as(CRL, crlIn) ??
    as(publicKind, (input) =>
      keyFinding("public-key", "Public key", parsePublicKey(extractObjects(input, publicKind)[0])),
    );
  if (found !== undefined) return found;
  const key = decodePrivateKey(bytes, passphrase).then((secret) =>
    keyFinding("private-key", "Private key", publicKeyOf(secret)),
  );
  return unlessLocked("private-key", "Private key", key).catch((error: unknown) => {
    const isOther = !holdsKey && error instanceof CertwrightError && error.code === "MALFORMED";
    throw isOther ? malformed(`this is no certificate, request, CRL, ${PRIVATE_KEY.name} or PKCS#12 file`) : error;
  });
}

function certificatesIn(certificates: readonly Certificate[], holdsKey: boolean): Finding {
  const items = certificates.map((certificate) => ({
    ...summarizeCertificate(certificate),
    fingerprint: fingerprintOf(certificate),
  }));
  const texts = items.map((item, index) =>
    block(
      `${item.isCa ? "CA certificate" : "Certificate"}${items.length > 1 ? `, ${index + 1} of ${items.length}` : ""}`,
      {
        Subject: item.subject,
        Names: item.names.join(", "),
        Issuer: item.issuer === item.subject ? "itself" : item.issuer,
        "Valid from": moment(item.notBefore),
        [item.notAfter < new Date() ? "EXPIRED" : "Expires"]: moment(item.notAfter),
        For: item.purposes.join(", "),
        Key: item.keyType,
        Serial: item.serial,
        "SHA-256": item.fingerprint,
      },
    ),
  );
  const data = {
    type: items.length > 1 ? "chain" : "certificate",
    ...items[0],
    certificates: items,
    hasPrivateKey: holdsKey,
  };
  return { data, text: texts.join("\n") + (holdsKey ? "\nThe file also holds a private key.\n" : "") };
}

function requestIn(bytes: Buffer): Finding {
  const request = decodeRequest(bytes);
  const { subject, names, keyType } = summarizeRequest(request);
  const signatureValid = isSignedBy(request, request.publicKey);
  const text = block("Certificate request", {
    Subject: subject,
    Names: names.join(", "),
    Key: keyType,
    Signature: signatureValid ? "valid" : "NOT VALID",
  });
  return { data: { type: "request", ...summarizeRequest(request), signatureValid }, text };
}

function crlIn(bytes: Buffer): Finding {
  const crl = decodeCrl(bytes);
  const [summary, revoked] = [summarizeCrl(crl), [...revokedIn(crl)]];
  const { issuer, number, thisUpdate, nextUpdate, isDelta } = summary;
  const due = nextUpdate && nextUpdate < new Date() ? "EXPIRED" : "Next due";
  const rows = {
    Issuer: issuer,
    Number: number,
    Made: moment(thisUpdate),
    [due]: nextUpdate && moment(nextUpdate),
    Revoked: counted(revoked.length, "certificate"),
  };
  return { data: { type: "crl", ...summary, revoked }, text: block(isDelta ? "Delta CRL" : "CRL", rows) };
}

function keyFinding(type: string, title: string, key: PublicKey): Finding {
  return { data: { type, keyType: keyDescription(key) }, text: block(title, { Type: keyDescription(key) }) };
}

async function bundleIn(bytes: Buffer, passphrase: PassphraseSource): Promise<Finding> {
  const { key, certificates } = contentsOf(await readPkcs12(bytes, passphrase));
  const inner = certificatesIn(certificates, false);
  const heading = block("PKCS#12 file", {
    Key: key ? keyDescription(publicKeyOf(key)) : "none",
    Holds: counted(certificates.length, "certificate"),
  });
  return {
    data: { ...inner.data, type: "pkcs12", hasPrivateKey: key !== undefined },
    text: `${heading}\n${inner.text}`,
  };
}
