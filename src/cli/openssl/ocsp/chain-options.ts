// The options of openssl-verification-options(1), which say how a certificate's chain is checked.
import { quoted } from "../../../base/text.js";
import { parseIpAddress } from "../../../pki/ip-address.js";
import type { ValidationOptions } from "../../../pki/validation/options.js";
import { PURPOSES } from "../../../pki/validation/purpose.js";
import { type Options, oneOf, usage, wholeNumber } from "../../options.js";
import { note } from "../../terminal.js";
import { loadTrustStore, TRUST_OPTIONS } from "../trust-store.js";

const NO_POLICIES = "certificate policies are not checked";
const NO_SUITE_B = "Suite B is withdrawn; -auth_level sets a least strength";

/** The purposes behind the names that `-verify_name` takes. */
const NAMED_SETTINGS = {
  default: undefined,
  ssl_client: "sslclient",
  ssl_server: "sslserver",
  smime_sign: "smimesign",
  pkcs7: "smimesign",
} as const;

function parseAddress(text: string): Buffer {
  const address = parseIpAddress(text);
  if (address === undefined) throw usage(`${quoted(text)} is not an IP address`);
  return address;
}

export const CHAIN_OPTIONS = {
  ...TRUST_OPTIONS,
  partial_chain: { help: "Let any trusted certificate end the chain, self-signed or not" },
  verify_depth: { value: "N", help: "The most intermediate certificates to allow", parse: wholeNumber },
  crl_check: { help: "Check that the certificate is not revoked" },
  crl_check_all: { help: "Check that none in the chain is" },
  use_deltas: { help: "Apply delta CRLs, which is done in any case" },
  purpose: {
    value: "NAME",
    help: `One of ${PURPOSES.map(({ name }) => name).join(", ")}`,
    parse: oneOf(...PURPOSES.map(({ name }) => name)),
  },
  verify_name: {
    value: "NAME",
    help: "A purpose by another name, such as ssl_server",
    parse: oneOf(...(Object.keys(NAMED_SETTINGS) as (keyof typeof NAMED_SETTINGS)[])),
  },
  verify_hostname: { value: "HOST", help: "The host that it has to be for" },
  verify_email: { value: "ADDRESS", help: "The e-mail address that it has to be for" },
  verify_ip: { value: "ADDRESS", help: "The IP address that it has to be for", parse: parseAddress },
  attime: { value: "SECONDS", help: "Check as of this Unix time", parse: wholeNumber },
  no_check_time: { help: "Ignore validity periods" },
  auth_level: { value: "N", help: "The least strength of keys and digests, from 0 to 5", parse: wholeNumber },
  x509_strict: { help: "Hold the chain to the form that RFC 5280 demands" },
  ignore_critical: { help: "Accept critical extensions that are not understood" },
  check_ss_sig: { help: "Check the root's own signature too" },
  trusted_first: { help: "Look for issuers among trusted certificates first, which is done in any case" },
  no_alt_chains: { help: "Try one chain only, which is done in any case" },
  issuer_checks: { help: "Show rejected issuers", noEffect: "OpenSSL dropped it too" },
  policy: { value: "OID", help: "An acceptable policy", refused: NO_POLICIES },
  policy_check: { help: "Check policies", refused: NO_POLICIES },
  policy_print: { help: "Print policies", refused: NO_POLICIES },
  explicit_policy: { help: "Require a policy", refused: NO_POLICIES },
  inhibit_any: { help: "Forbid anyPolicy", refused: NO_POLICIES },
  inhibit_map: { help: "Forbid policy mapping", refused: NO_POLICIES },
  extended_crl: { help: "Use indirect CRLs", refused: "only CRLs that a certificate's own issuer signs are used" },
  allow_proxy_certs: { help: "Accept proxy certificates", refused: "proxy certificates are not validated" },
  suiteB_128_only: { help: "Suite B, 128 bits", refused: NO_SUITE_B },
  suiteB_128: { help: "Suite B, 128 or 192 bits", refused: NO_SUITE_B },
  suiteB_192: { help: "Suite B, 192 bits", refused: NO_SUITE_B },
} as const;

type ChainOptions = Options<typeof CHAIN_OPTIONS>;

export function chainOptions(options: ChainOptions): ValidationOptions {
  const { attime, verify_name, verify_depth } = options;
  const revocation = options.crl_check_all ? "all" : options.crl_check && "leaf";
  if (!revocation && options.use_deltas) {
    note("warning: no CRL is looked at without -crl_check or -crl_check_all");
  }
  const purposeName = options.purpose ?? (verify_name && NAMED_SETTINGS[verify_name]);
  const now = options.no_check_time ? undefined : new Date();
  return {
    trust: loadTrustStore(options),
    time: attime === undefined ? now : dateAt(attime),
    purpose: PURPOSES.find(({ name }) => name === purposeName),
    host: options.verify_hostname,
    email: options.verify_email,
    ip: options.verify_ip,
    revocation,
    partialChain: options.partial_chain,
    maxDepth: verify_depth !== undefined && verify_depth >= 0 ? verify_depth : undefined,
    authLevel: options.auth_level,
    strict: options.x509_strict,
    ignoreCritical: options.ignore_critical,
    checkRootSignature: options.check_ss_sig,
  };
}

/** An invalid date would compare as neither early nor late, and so pass every check. */
function dateAt(seconds: number): Date {
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) throw usage("-attime is out of range");
  return date;
}
