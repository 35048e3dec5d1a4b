// The digests of `dgst`: those that certificates are signed with, and a few that only hash.
import { DIGESTS, digestNamed, isDigestName } from "../../../keys/algorithms.js";

const PLAIN_HASHES = ["md5-sha1", "shake128", "shake256"];

function plainName(flag: string): string {
  return flag
    .toLowerCase()
    .replace(/^(?:ssl3|rsa)-/, "")
    .replace(/^(shake|blake2[bs])-/, "$1");
}

/** True as well for OpenSSL's legacy digests, so that they are refused as such. */
export function isHashName(flag: string): boolean {
  const name = plainName(flag);
  return PLAIN_HASHES.includes(name) || isDigestName(name) || name === "whirlpool";
}

/** The name that `node:crypto` takes. */
export function hashNamed(flag: string): string {
  const name = plainName(flag);
  return PLAIN_HASHES.includes(name) ? name : digestNamed(name).name;
}

/** The name in a line of output, such as `SHA2-512/256`. */
export function hashLabel(name: string): string {
  return name
    .toUpperCase()
    .replace(/^SHA512-/, "SHA512/")
    .replace(/^SHA(?=\d{3})/, "SHA2-")
    .replace(/^(?:SHAKE|BLAKE2[BS]|RIPEMD)/, "$&-");
}

export function hashList(): string {
  const names = [...DIGESTS.map(({ name }) => name), ...PLAIN_HASHES, "ripemd", "rmd160", "ssl3-md5", "ssl3-sha1"];
  const cells = names.sort().map((name, index) => `-${name.padEnd(25)}${index % 3 === 2 ? "\n" : " "}`);
  return `Supported digests:\n${cells.join("")}\n`;
}
