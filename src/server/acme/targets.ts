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
  if (found.length === 0) throw new Problem("dns", `${host} has no address`);
  const refused = found.find(isRefusedAddress);
  if (refused !== undefined)
    throw new Problem("connection", `${refused} is link-local or reserved, and is not contacted`);
  return found.slice(0, 4);
}

async function resolve(host: string, server: string | undefined): Promise<string[]> {
  if (server === undefined) return (await lookup(host, { all: true }).catch(() => [])).map(({ address }) => address);
  const resolver = resolverAt(server);
  return (
    await Promise.all([resolver.resolve4(host), resolver.resolve6(host)].map((answer) => answer.catch(() => [])))
  ).flat();
}
