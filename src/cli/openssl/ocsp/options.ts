import { quoted } from "../../../base/text.js";
import { digestNamed } from "../../../keys/algorithms.js";
import { type Arguments, positiveNumber, usage, wholeNumber } from "../../options.js";
import { DIGEST_OPTION, PROVIDER_OPTIONS, parseSerialNumber } from "../common-options.js";
import { CHAIN_OPTIONS } from "./chain-options.js";

function notNegative(text: string): number {
  const number = wholeNumber(text);
  if (number < 0) throw usage(`${quoted(text)} is negative`);
  return number;
}

export const SIGNED_REQUEST_OPTIONS = {
  signkey: { value: "KEY", help: "The key of -signer; in the same file by default" },
  sign_other: { value: "FILE", help: "More certificates to send with a signed request" },
  no_certs: { help: "Send no certificate with it" },
} as const;

export const CLIENT_OPTIONS = {
  path: { value: "PATH", help: "The path on -host; / by default" },
  header: { value: "NAME=VALUE", help: "An HTTP header to send", repeats: true },
  proxy: { value: "HOST:PORT", help: "An HTTP proxy; http_proxy or https_proxy by default" },
  no_proxy: { value: "HOSTS", help: "Hosts to reach without it; no_proxy by default" },
} as const;

export const RESPONDER_OPTIONS = {
  CA: { value: "FILE", help: "The CA that the index belongs to" },
  rsigner: { value: "FILE", help: "The certificate that signs answers: the CA's, or a delegated responder's" },
  rkey: { value: "KEY", help: "Its key; in the same file by default" },
  rother: { value: "FILE", help: "More certificates to send with an answer" },
  rmd: { value: "DIGEST", help: "The digest of the signature", parse: digestNamed },
  rsigopt: { value: "NAME:VALUE", help: "A signature parameter, such as rsa_padding_mode:pss", repeats: true },
  rcid: { value: "DIGEST", help: "The digest of the certificate ids in the answer", parse: digestNamed },
  resp_no_certs: { help: "Send no certificate with an answer" },
  resp_key_id: { help: "Name the signer by its key, not its subject" },
  nmin: { value: "MINUTES", help: "The time to the next update", parse: notNegative },
  ndays: { value: "DAYS", help: "The same in days; with neither, an answer names none", parse: notNegative },
  badsig: { help: "Spoil the signature, to test a client" },
  nrequest: { value: "N", help: "Stop after so many requests on -port", parse: positiveNumber },
} as const;

export const CHECK_OPTIONS = {
  noverify: { help: "Check neither the answer's signature nor its nonce" },
  verify_other: { value: "FILE", help: "Certificates among which to look for the signer and its chain" },
  trust_other: { help: "Trust a signer that is among them" },
  VAfile: { value: "FILE", help: "Both of those in one" },
  no_intern: { help: "Do not look for the signer in the answer" },
  no_signature_verify: { help: "Do not check the signature" },
  no_cert_verify: { help: "Do not check the signer's certificate" },
  no_chain: { help: "Build its chain from trusted certificates alone" },
  no_cert_checks: { help: "Do not check that it may answer for the CA" },
  no_explicit: { help: "Do not let a root's trust for OCSPSigning stand in for that" },
  validity_period: { value: "SECONDS", help: "How far the clocks may differ; 300 by default", parse: notNegative },
  status_age: { value: "SECONDS", help: "The greatest age of a status", parse: notNegative },
  ...CHAIN_OPTIONS,
} as const;

export const OPTIONS = {
  issuer: { value: "FILE", help: "The issuer of the -cert and -serial options after it", repeats: true },
  cert: { value: "FILE", help: "Ask about this certificate", repeats: true },
  serial: {
    value: "NUMBER",
    help: "Ask about this serial: decimal, or 0x and hexadecimal",
    parse: (text: string) => ({ text, number: parseSerialNumber(text) }),
    repeats: true,
  },
  digest: { ...DIGEST_OPTION.digest, help: "The digest of the ids after it; -sha1 by default", repeats: true },
  nonce: { help: "Add a nonce, even to -reqin" },
  no_nonce: { help: "Add none" },
  signer: { value: "FILE", help: "Sign the request with this certificate" },
  ...SIGNED_REQUEST_OPTIONS,
  reqin: { value: "FILE", help: "Read the request from here" },
  reqout: { value: "FILE", help: "Write the request here" },
  respin: { value: "FILE", help: "Read the answer from here" },
  respout: { value: "FILE", help: "Write the answer here" },
  req_text: { help: "Print the request" },
  resp_text: { help: "Print the answer" },
  text: { help: "Print both" },
  out: { value: "FILE", help: "Print here, not to standard output" },
  ignore_err: { help: "Go on after an answer that reports an error" },
  url: { value: "URL", help: "The responder to ask" },
  host: { value: "HOST:PORT", help: "The same, over HTTP" },
  ...CLIENT_OPTIONS,
  timeout: { value: "SECONDS", help: "How long to wait for an answer, or for a request", parse: notNegative },
  index: { value: "FILE", help: "Answer from this index, or sqlite: or postgres: ledger" },
  port: { value: "[HOST:]PORT", help: "Listen here for requests; 0 picks a free port" },
  ...RESPONDER_OPTIONS,
  passin: { value: "SOURCE", help: "The pass phrase of -rkey or -signkey" },
  multi: { value: "N", help: "Run so many processes", noEffect: "one process serves many clients at once" },
  ...CHECK_OPTIONS,
  ...PROVIDER_OPTIONS,
} as const;

export type Given = Arguments<typeof OPTIONS>;
export type OcspOptions = Given["options"];
