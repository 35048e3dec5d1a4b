import { LIMITS } from "../../base/limits.js";
import { printable, quoted } from "../../base/text.js";
import { fileStore, joinedStores } from "../../config/trust-files.js";
import { standardNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import { decodeCertificate, decodeCertificates } from "../../pki/certificate.js";
import { decodeCrls } from "../../pki/crl.js";
import { parseIpAddress } from "../../pki/ip-address.js";
import type { ValidationOptions } from "../../pki/validation/options.js";
import type { PolicyOptions } from "../../pki/validation/policies.js";
import { PROBLEMS, type SignerPath } from "../../pki/validation/problems.js";
import { CODE_SIGNING, PURPOSES } from "../../pki/validation/purpose.js";
import { type Validation, validate } from "../../pki/validation/validate.js";
import { formatName, type NameOptions, parseNameOptions } from "../../text/name.js";
import { defineCommand } from "../command.js";
import { exitStatusOf } from "../exit-status.js";
import { joinParts, load } from "../files.js";
import { type Options, oneOf, usage, wholeNumber } from "../options.js";
import { note, print, tell, warn } from "../terminal.js";
import { ENGINE_OPTION, PROVIDER_OPTIONS } from "./common-options.js";
import { policyReport } from "./policy-report.js";
import { loadTrustStore, TRUST_OPTIONS } from "./trust-store.js";

const NO_SUITE_B = "Suite B is withdrawn; -auth_level sets a least strength";

const ALL_PURPOSES = [...PURPOSES, CODE_SIGNING];

/** The purposes behind the names that `-verify_name` takes. */
const NAMED_SETTINGS = {
  default: undefined,
  ssl_client: "sslclient",
  ssl_server: "sslserver",
  smime_sign: "smimesign",
  pkcs7: "smimesign",
  code_sign: "codesign",
} as const;

function parseAddress(text: string): Buffer {
  const address = parseIpAddress(text);
  if (address === undefined) throw usage(`${quoted(text)} is not an IP address`);
  return address;
}

function parsePolicy(text: string): Oid {
  const oid = standardNames.oidOf(text);
  if (oid === undefined) throw usage(`${quoted(text)} is not an object identifier, such as 1.2.3.4 or anyPolicy`);
  return oid;
}

const OPTIONS = {
  ...TRUST_OPTIONS,
  trusted: { value: "FILE", help: "Trust these certificates and no others", repeats: true },
  untrusted: { value: "FILE", help: "Intermediate certificates to build the chain from", repeats: true },
  partial_chain: { help: "Let any trusted certificate end the chain, self-signed or not" },
  verify_depth: { value: "N", help: "The most intermediate certificates to allow", parse: wholeNumber },
  CRLfile: { value: "FILE", help: "CRLs, for -crl_check and -crl_check_all", repeats: true },
  crl_check: { help: "Check that the certificate is not revoked" },
  crl_check_all: { help: "Check that none in the chain is" },
  use_deltas: { help: "Apply delta CRLs, which is done in any case" },
  purpose: {
    value: "NAME",
    help: `One of ${ALL_PURPOSES.map(({ name }) => name).join(", ")}`,
    parse: oneOf(...ALL_PURPOSES.map(({ name }) => name)),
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
  show_chain: { help: "Print the chain that was built" },
  nameopt: { value: "OPTIONS", help: "How names are printed", repeats: true },
  verbose: { help: "Report every problem, which is done in any case" },
  trusted_first: { help: "Look for issuers among trusted certificates first, which is done in any case" },
  no_alt_chains: { help: "Try the first chain only, and search for no other" },
  issuer_checks: { help: "Show rejected issuers", noEffect: "OpenSSL dropped it too" },
  policy: { value: "OID", help: "An acceptable policy, or anyPolicy", parse: parsePolicy, repeats: true },
  policy_check: { help: "Check certificate policies" },
  policy_print: { help: "Print the policies that the chain is good for" },
  explicit_policy: { help: "Require an acceptable policy, even where no CA does" },
  inhibit_any: { help: "Do not let anyPolicy in a certificate stand for other policies" },
  inhibit_map: { help: "Do not follow policy mappings" },
  extended_crl: { help: "Also use indirect CRLs, CRLs for some reasons, and CRLs signed with a separate key" },
  crl_download: { help: "Fetch missing CRLs over HTTP, from the addresses in the certificates" },
  allow_proxy_certs: { help: "Accept proxy certificates", refused: "proxy certificates are not validated" },
  suiteB_128_only: { help: "Suite B, 128 bits", refused: NO_SUITE_B },
  suiteB_128: { help: "Suite B, 128 or 192 bits", refused: NO_SUITE_B },
  suiteB_192: { help: "Suite B, 192 bits", refused: NO_SUITE_B },
  vfyopt: { value: "NAME:VALUE", help: "A signature parameter", refused: "a certificate states its own" },
  ...ENGINE_OPTION,
  ...PROVIDER_OPTIONS,
} as const;

type VerifyOptions = Options<typeof OPTIONS>;

/** OpenSSL's status for a certificate that does not verify. */
const NOT_VERIFIED = 2;

export const command = defineCommand({
  name: "verify",
  summary: "Builds each certificate's chain to a trusted one, and checks it.",
  operands: "[CERTIFICATE...]",
  example: "-CAfile root.pem -untrusted intermediate.pem -verify_hostname www.example server.pem",
  options: OPTIONS,
  async run({ options, operands }) {
    const settings = validationOptions(options);
    const names = parseNameOptions(options.nameopt ?? []);
    const report = { names, showChain: options.show_chain, showPolicies: options.policy_print };
    const downloader = options.crl_download && new (await import("./crl-download.js")).CrlDownloader(warn);
    let failed = false;
    for (const path of operands.length > 0 ? operands : [undefined]) {
      const status = await exitStatusOf(async () => {
        const leaf = load(path, decodeCertificate);
        const result = downloader ? await downloader.validate(leaf, settings) : validate(leaf, settings);
        return printResult(printable(path ?? "stdin"), result, report);
      });
      failed ||= status !== 0;
    }
    return failed ? NOT_VERIFIED : 0;
  },
});

function validationOptions(options: VerifyOptions): ValidationOptions {
  const { trusted, attime, verify_name, verify_depth } = options;
  if (trusted && (options.CAfile ?? options.CApath ?? options.CAstore) !== undefined) {
    throw usage("-trusted cannot be combined with -CAfile, -CApath or -CAstore");
  }
  const revocation = options.crl_check_all ? "all" : options.crl_check && "leaf";
  if (!revocation && (options.CRLfile || options.use_deltas || options.extended_crl || options.crl_download)) {
    note("warning: no CRL is looked at without -crl_check or -crl_check_all");
  }
  const purposeName = options.purpose ?? (verify_name && NAMED_SETTINGS[verify_name]);
  const now = options.no_check_time ? undefined : new Date();
  return {
    trust: trusted ? joinedStores(trusted.map(fileStore)) : loadTrustStore(options),
    untrusted: options.untrusted?.flatMap((path) => load(path, decodeCertificates)),
    crls: options.CRLfile?.flatMap((path) => load(path, decodeCrls, LIMITS.crlFileBytes)),
    time: attime === undefined ? now : dateAt(attime),
    purpose: ALL_PURPOSES.find(({ name }) => name === purposeName),
    host: options.verify_hostname,
    email: options.verify_email,
    ip: options.verify_ip,
    revocation,
    extendedCrl: options.extended_crl,
    policy: policyOptions(options),
    firstChainOnly: options.no_alt_chains,
    partialChain: options.partial_chain,
    maxDepth: verify_depth !== undefined && verify_depth >= 0 ? verify_depth : undefined,
    authLevel: options.auth_level,
    strict: options.x509_strict,
    ignoreCritical: options.ignore_critical,
    checkRootSignature: options.check_ss_sig,
  };
}

/** As in OpenSSL, each of these options turns the check on, and without `-policy` no policy is acceptable. */
function policyOptions(options: VerifyOptions): PolicyOptions | undefined {
  const { policy, explicit_policy: requireExplicit, inhibit_any: inhibitAny, inhibit_map: inhibitMapping } = options;
  if (policy || options.policy_check || requireExplicit || inhibitAny || inhibitMapping) {
    return { acceptable: policy ?? [], requireExplicit, inhibitAny, inhibitMapping };
  }
  if (options.policy_print) warn("-policy_print has no effect without -policy_check");
  return undefined;
}

/** An invalid date would compare as neither early nor late, and so pass every check. */
function dateAt(seconds: number): Date {
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) throw usage("-attime is out of range");
  return date;
}

interface Report {
  readonly names: NameOptions;
  readonly showChain: boolean | undefined;
  readonly showPolicies: boolean | undefined;
}

function printResult(label: string, result: Validation, { names, showChain, showPolicies }: Report): number {
  const { chain, untrustedCount, problems, policies, gaveUp } = result;
  tellProblems(result, names, "");
  const lacksPolicy = problems.some(({ kind }) => kind === "noExplicitPolicy");
  if (policies && (lacksPolicy || (showPolicies && problems.length === 0))) tell(policyReport(policies));
  if (problems.length > 0) {
    if (gaveUp !== undefined) warn(`not every path was tried: ${gaveUp}`);
    note(`error ${label}: verification failed`);
    return NOT_VERIFIED;
  }
  const lines = chain.flatMap(({ subject }, depth) => [
    `depth=${depth}: `,
    formatName(subject, names),
    depth < untrustedCount ? " (untrusted)\n" : "\n",
  ]);
  print(joinParts([`${label}: OK\n`, ...(showChain ? ["Chain:\n", ...lines] : [])]));
  return 0;
}

function tellProblems({ chain, problems }: SignerPath, names: NameOptions, prefix: string): void {
  for (const { kind, depth, signerPath } of problems) {
    // OpenSSL says no more of a signer under another root than that the CRL's path is wrong.
    if (kind === "crlPath" && signerPath === undefined) continue;
    if (signerPath !== undefined) tellProblems(signerPath, names, "[CRL path] ");
    const [number, text] = PROBLEMS[kind];
    // A missing policy is the fault of no one certificate.
    const subject = kind === "noExplicitPolicy" ? undefined : chain[depth]?.subject;
    const heading = subject === undefined ? [] : [formatName(subject, names), "\n"];
    tell(joinParts([...heading, `${prefix}error ${number} at ${depth} depth lookup: ${text}\n`]));
  }
}
