// Where a validation may connect to. The applicant chooses names and redirects, and must not reach what trusts this machine.
import { lookup, Resolver } from "node:dns/promises";
import { BlockList, isIP } from "node:net";
import { familyOf } from "../../ca/profiles/allow-list.js";
import { Problem } from "./problem.js";

/** Link-local addresses, where clouds keep their metadata services, then AWS's own on IPv6, and what is no one host's. */
const REFUSED = new BlockList();
for (const network of [
  "169.254.0.0/16",
  "fe80::/10",
  "64:ff9b::a9fe:0/112",
  "::a9fe:0/112",
  "fd00:ec2::/32",
  "0.0.0.0/8",
  "::/128",
  "224.0.0.0/3",
  "ff00::/8",
]) {
  const [address = "", prefix] = network.split("/");
  REFUSED.addSubnet(address, Number(prefix), familyOf(address));
}

/** Loopback and private addresses pass, since a private CA's clients are there. An IPv4 address written as IPv6 counts as itself. */
export function isRefusedAddress(address: string): boolean {
  return isIP(address) === 0 || address.includes("%") || REFUSED.check(address, familyOf(address));
}

export function resolverAt(server: string | undefined): Resolver {
  const resolver = new Resolver({ timeout: 2000, tries: 2 });
  if (server !== undefined) resolver.setServers([server]);
  return resolver;
}

/** The addresses to try. The connection is made to one of these, so a second look-up cannot lead elsewhere. */
export async function addressesOf(host: string, server: string | undefined): Promise<string[]> {
  const found = isIP(host) ? [host] : await resolve(host, server);
  const refused = found.find(isRefusedAddress);
  if (refused !== undefined)
    throw new Problem("connection", `${refused} is link-local or reserved, and is not contacted`, { isFinal: true });
  return found.slice(0, 4);
}

async function resolve(host: string, server: string | undefined): Promise<string[]> {
  const resolver = server === undefined ? undefined : resolverAt(server);
  const answers = await Promise.allSettled(
    resolver
      ? [resolver.resolve4(host), resolver.resolve6(host)]
      : [lookup(host, { all: true }).then((all) => all.map(({ address }) => address))],
  );
  const found = answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
  if (found.length > 0) return found;
  const failures = answers.flatMap((answer) => (answer.status === "rejected" ? [answer.reason] : []));
  throw lookupProblem(host, "address", failures);
}

const MISSING = ["ENOTFOUND", "ENODATA"];
const TROUBLES: Readonly<Record<string, string>> = {
  ETIMEOUT: "did not answer",
  EAI_AGAIN: "did not answer, or reported a failure,",
  ECONNREFUSED: "could not be reached",
  ESERVFAIL: "reported a failure (SERVFAIL)",
  EREFUSED: "refused to answer",
};

/** Only an answer can say that a name or record is missing. The first is the applicant's to mend, and the rest the operator's. */
export function lookupProblem(
  name: string,
  record: string,
  failures: readonly { code?: string | undefined }[],
): Problem {
  const codes = failures.map(({ code }) => code ?? "no code");
  const trouble = codes.find((code) => !MISSING.includes(code));
  if (trouble === undefined)
    return new Problem(
      "dns",
      `${name} has no ${record}${codes.includes("ENOTFOUND") ? ": the name was not found" : ""}`,
    );
  const what = TROUBLES[trouble] ?? `failed (${trouble})`;
  return new Problem("dns", `the CA's DNS resolver ${what} when asked for the ${record} of ${name}`);
}
