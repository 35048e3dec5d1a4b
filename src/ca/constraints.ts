// From what a new CA may issue for, to the lines of its nameConstraints.
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { parseIpAddress } from "../pki/ip-address.js";
import { asciiHostName, formatIpAddress, isHostName } from "../pki/typed-names.js";

/** A kind of name with no constraint is not limited at all, so addresses are shut out unless some are permitted. */
export function constraintLines(permitted: readonly string[]): string[] {
  const bases = permitted.map((text) => networkOf(text) ?? domainOf(text));
  const has = (prefix: string): boolean => bases.flat().some(([type]) => type === prefix);
  // RFC 6761 keeps `invalid` from ever being a real name.
  const allowed = [...bases.flat(), ...(has("DNS") ? [] : domainOf("invalid"))];
  const lines = allowed.map(([type, value], index) => `permitted;${type}.${index} = ${value}`);
  return has("IP") ? lines : [...lines, "excluded;IP.0 = 0.0.0.0/0.0.0.0", "excluded;IP.1 = ::/::"];
}

type Base = readonly [type: string, value: string];

function domainOf(text: string): Base[] {
  const domain = asciiHostName(text.replace(/^\*?\./, ""));
  if (!isHostName(domain) || domain.includes("*"))
    throw new CertwrightError("USAGE", `${quoted(text)} is neither a domain nor a network like 10.0.0.0/8`);
  // RFC 5280 §4.2.1.10: for these two, a domain and what is under it are separate constraints.
  return [
    ["DNS", domain],
    ...["email", "URI"].flatMap((type): Base[] => [
      [type, domain],
      [type, `.${domain}`],
    ]),
  ];
}

function networkOf(text: string): Base[] | undefined {
  const [, written = "", prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseIpAddress(written);
  const bits = Number(prefix ?? (address?.length ?? 0) * 8);
  if (address === undefined || bits > address.length * 8) return undefined;
  const mask = Buffer.from(address.map((_, index) => 0xff00 >> Math.min(8, Math.max(0, bits - index * 8))));
  const network = Buffer.from(address.map((byte, index) => byte & mask.readUInt8(index)));
  return [["IP", `${formatIpAddress(network)}/${formatIpAddress(mask)}`]];
}
