// Under the name `openssl`, or behind the shim, the program is someone's drop-in, and their scripts have to go on.
import { parse } from "node:path";
import { alwaysRefuse, type Refuse } from "../base/errors.js";
import { warn, warnOnce } from "./terminal.js";

/** The shim sets this to 1, and so can a wrapper that has no way to keep its own name. */
export const DROP_IN_VARIABLE = "CERTWRIGHT_AS_OPENSSL";

export function isDropIn(): boolean {
  return process.env[DROP_IN_VARIABLE] === "1" || parse(process.argv[1] ?? "").name === "openssl";
}

const warnOnceOnly = warnOnce(warn);

export const refuseUnlessDropIn: Refuse = (error, instead) => {
  if (!isDropIn()) alwaysRefuse(error, instead);
  warnOnceOnly(`${error.message}; as in OpenSSL, ${instead}${error.at === undefined ? "" : ` (${error.at})`}`);
};
