import { usage } from "../../options.js";
import { warnUnused } from "../common-options.js";
import type { X509Arguments, X509Options } from "./options.js";

const DATES = ["days", "not_before", "not_after", "preserve_dates"] as const;

/** Whether this run signs something. It refuses options that contradict each other, and warns of idle ones. */
export function checkMode({ options, order }: X509Arguments): { signs: boolean } {
  refuseContradictions(options);
  const { req, CA, x509toreq } = options;
  const signs = options.key !== undefined || CA !== undefined;
  const unused = (names: typeof order, why: string): void => warnUnused(order, names, why);

  if (!signs) {
    // OpenSSL makes some of these changes without signing again, which leaves a certificate that nothing accepts.
    const changes = [
      "subj",
      "set_issuer",
      "force_pubkey",
      "clrext",
      "extfile",
      "sigopt",
      "set_serial",
      ...DATES,
    ] as const;
    unused(changes, "when nothing is signed; give -key or -CA");
  }
  if (x509toreq) unused(["set_serial", "set_issuer", ...DATES, "allow_ca_requests"], "on a request");
  else if (req || options.new) unused(["preserve_dates"], "when there are no dates to keep");
  if (!req) unused(["vfyopt", "allow_ca_requests"], "without -req");
  if (!req && !x509toreq) unused(["copy_extensions"], "without -req or -x509toreq");
  if (!signs && !options.fingerprint) unused(["digest"], "without -fingerprint, when nothing is signed");
  if (CA === undefined) unused(["CAkey", "CAserial", "CAcreateserial"], "without -CA");
  else if (options.set_serial !== undefined) unused(["CAserial", "CAcreateserial"], "with -set_serial");
  if (options.extfile === undefined) unused(["extensions"], "without -extfile");
  if (!options.text) unused(["certopt"], "without -text");
  if (!options.dates && !options.startdate && !options.enddate) {
    unused(["dateopt"], "without -dates, -startdate or -enddate");
  }
  if (options.outform === "DER")
    unused(["trustout", "setalias", "addtrust", "addreject"], "on DER, which has no trust");
  return { signs };
}

function refuseContradictions(options: X509Options): void {
  const has = (name: keyof X509Options): boolean => options[name] !== undefined;
  const exclusive = [
    ["key", "CA"],
    ["new", "req"],
    ["new", "in"],
    ["preserve_dates", "days"],
    ["preserve_dates", "not_before"],
    ["preserve_dates", "not_after"],
    ["x509toreq", "CA"],
  ] as const;
  for (const [one, other] of exclusive) {
    if (has(one) && has(other)) throw usage(`-${one} and -${other} cannot be used together`);
  }
  if (options.clrext && copiesExtensions(options)) throw usage("-clrext and -copy_extensions cannot be used together");
  if (options.x509toreq && !has("key")) throw usage("-x509toreq needs a key to sign the request with", "give -key");
  if ((options.req || options.new) && !has("key") && !has("CA")) {
    throw usage("there is no private key to sign with", "give -key, or -CA and -CAkey");
  }
  if (options.new && !has("subj")) throw usage("-new needs a subject", "give -subj");
  if (options.new && !has("key") && !has("force_pubkey")) throw usage("-new needs a public key", "give -force_pubkey");
}

export function copiesExtensions({ copy_extensions: mode }: X509Options): boolean {
  return mode === "copy" || mode === "copyall";
}
