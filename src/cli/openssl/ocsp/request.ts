// The request of one run: made from the command line, or read.
import { randomBytes } from "node:crypto";
import { extractObjects } from "../../../der/pem.js";
import { readDer } from "../../../der/reader.js";
import { Tag } from "../../../der/tags.js";
import * as der from "../../../der/writer.js";
import { SHA1 } from "../../../keys/algorithms.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import type { Certificate } from "../../../pki/certificate.js";
import {
  type CertificateId,
  certificateId,
  encodeRequestMessage,
  NONCE,
  parseRequestMessage,
  type RequestMessage,
} from "../../../pki/ocsp-request.js";
import { decoding } from "../../../pki/signed.js";
import { load } from "../../files.js";
import { usage } from "../../options.js";
import { inputPassphrase } from "../../passphrase.js";
import { warn } from "../../terminal.js";
import { namesOf, warnUnused } from "../common-options.js";
import { loadCertificate } from "../key-files.js";
import { type Given, SIGNED_REQUEST_OPTIONS } from "./options.js";
import { loadSigning } from "./signing.js";

const NONCE_BYTES = 16;

/** What the command line asks about. */
export interface Subjects {
  /** Each under the name that it was given by. */
  readonly asked: readonly { readonly name: string; readonly id: CertificateId }[];
  readonly issuers: readonly Certificate[];
}

/** An issuer and a digest hold for the options after them. */
export async function loadSubjects({ options, order }: Given): Promise<Subjects> {
  const asked: Subjects["asked"][number][] = [];
  const issuers: Certificate[] = [];
  const digests = [...(options.digest ?? [])];
  const paths = { issuer: [...(options.issuer ?? [])], cert: [...(options.cert ?? [])] };
  const serials = [...(options.serial ?? [])];
  const open = (path = ""): Promise<Certificate> => loadCertificate(path, inputPassphrase(undefined, path));
  let digest = SHA1;
  for (const option of order) {
    if (option === "digest") digest = digests.shift() ?? digest;
    if (option === "issuer") issuers.push(await open(paths.issuer.shift()));
    if (option !== "cert" && option !== "serial") continue;
    const issuer = issuers.at(-1);
    if (issuer === undefined) throw usage(`-${option} needs -issuer before it`);
    const serial = option === "serial" ? serials.shift() : undefined;
    if (serial !== undefined) {
      asked.push({ name: serial.text, id: certificateId(issuer, serial.number, digest) });
      continue;
    }
    const name = paths.cert.shift() ?? "";
    const certificate = await open(name);
    // RFC 6960 §4.1.1: the name is hashed as the certificate itself spells it.
    asked.push({ name, id: certificateId({ ...issuer, subject: certificate.issuer }, certificate.serial, digest) });
  }
  if (order.findLast((option) => ["digest", "cert", "serial"].includes(option)) === "digest")
    throw usage("a digest has to come before the -cert or -serial that it is for");
  return { asked, issuers };
}

export async function requestOf(
  { options, order }: Given,
  { asked }: Subjects,
  passphrase: PassphraseSource | undefined,
): Promise<RequestMessage | undefined> {
  if (asked.length > 0) warnUnused(order, ["reqin"], "with -cert or -serial");
  if (options.signer === undefined) warnUnused(order, namesOf(SIGNED_REQUEST_OPTIONS), "without -signer");
  else if (options.no_certs) warnUnused(order, ["sign_other"], "with -no_certs");
  if (asked.length === 0 && options.reqin === undefined) return undefined;
  const stored =
    asked.length > 0 ? undefined : load(options.reqin, (file) => parseRequestMessage(messageIn(file, "request")));
  const nonceOption = order.findLast((name) => name === "nonce" || name === "no_nonce");
  const addsNonce = nonceOption === undefined ? stored === undefined : nonceOption === "nonce";
  if (stored && !addsNonce && options.signer === undefined) return stored;
  if (stored?.signed && options.signer === undefined) warn("the new nonce takes the signature off the request");

  const questions = stored?.questions ?? asked.map(({ id }) => ({ id, extensions: [] }));
  const kept = stored?.extensions ?? [];
  const nonce = { oid: NONCE, critical: false, value: der.octetString(randomBytes(NONCE_BYTES)) };
  const extensions = addsNonce ? [...kept.filter(({ oid }) => oid !== NONCE), nonce] : kept;
  const signing =
    options.signer === undefined
      ? undefined
      : await loadSigning({
          certificate: options.signer,
          key: options.signkey,
          others: options.sign_other,
          enclosesCertificates: !options.no_certs,
          passphrase,
        });
  try {
    return parseRequestMessage(await encodeRequestMessage({ questions, extensions }, signing));
  } finally {
    signing?.signer.close?.();
  }
}

/** The DER of a stored message, which may also be PEM or base64. */
export function messageIn(file: Buffer, kind: "request" | "response"): Buffer {
  const name = `OCSP ${kind}`;
  if (file[0] === Tag.sequence) return decoding(name, () => readDer(file, (reader) => reader.leading()));
  return extractObjects(file, { name: `stored ${name}`, labels: [name.toUpperCase()] })[0];
}
