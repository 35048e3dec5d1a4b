/** node:net takes milliseconds to load, and few commands meet such an address. */
const isIPv6 = (text: string): boolean => process.getBuiltinModule("node:net").isIPv6(text);

/** The 4 or 16 bytes of an IP address, or undefined when the text is not one. */
export function parseIpAddress(text: string): Buffer | undefined {
  return text.includes(":") ? parseIpv6(text) : parseIpv4(text);
}

/** OpenSSL reads a part with leading zeros as decimal. */
function parseIpv4(text: string): Buffer | undefined {
  if (!/^\d{1,3}(?:\.\d{1,3}){3}$/.test(text)) return undefined;
  const parts = text.split(".").map(Number);
  return parts.every((part) => part <= 255) ? Buffer.from(parts) : undefined;
}

function parseIpv6(text: string): Buffer | undefined {
  if (!isIPv6(text) || text.includes("%")) return undefined;
  const [head, tail = Buffer.alloc(0)] = text.split("::").map(bytesOfGroups);
  const address = Buffer.alloc(16);
  head?.copy(address);
  tail.copy(address, address.length - tail.length);
  return address;
}

function bytesOfGroups(groups: string): Buffer {
  if (groups === "") return Buffer.alloc(0);
  return Buffer.concat(
    groups.split(":").map((group) => parseIpv4(group) ?? Buffer.from(group.padStart(4, "0"), "hex")),
  );
}
