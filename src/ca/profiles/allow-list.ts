import { BlockList, isIP } from "node:net";
import { CertwrightError } from "../../base/errors.js";
import { quoted } from "../../base/text.js";
import { asciiHostName, isEmailAddress, isHostName, isUri } from "../../pki/typed-names.js";

export interface Identifier {
  readonly type: "dns" | "ip";
  readonly value: string;
}

/** The names that a server may issue for: `host`, `*.domain` for everything under it, an address or network, or `*` for any host. */
export class AllowList {
  readonly #hosts = new Set<string>();
  readonly #suffixes: string[] = [];
  readonly #networks = new BlockList();

  constructor(readonly patterns: readonly string[]) {
    for (const pattern of patterns) {
      const [, address = "", prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(pattern) ?? [];
      const bits = isIP(address) === 4 ? 32 : 128;
      const [, under, domain = ""] = /^(\*?\.)?(.*)$/s.exec(pattern) ?? [];
      const host = asciiHostName(domain);
      if (pattern === "*") this.#suffixes.push("");
      else if (isIP(address) && Number(prefix ?? 0) <= bits)
        this.#networks.addSubnet(address, Number(prefix ?? bits), familyOf(address));
      else if (!isHostName(host) || host.includes("*"))
        throw new CertwrightError("USAGE", `${quoted(pattern)} is not a host, *.domain or network`);
      else if (under) this.#suffixes.push(`.${host}`);
      else this.#hosts.add(host);
    }
  }

  allows({ type, value }: Identifier): boolean {
    if (type === "ip") return this.#networks.check(value, familyOf(value));
    return this.#hosts.has(value) || this.#suffixes.some((suffix) => value.endsWith(suffix));
  }

  /** For any name as it is typed. An e-mail address or a URI goes by its host, and whatever is unclear needs `*`. */
  allowsName(text: string): boolean {
    const value = hostOf(text);
    if (isIP(value)) return this.allows({ type: "ip", value });
    return isHostName(value) ? this.allows({ type: "dns", value }) : this.allowsAnyHost;
  }

  /** For a list of names to deny: whether a certificate for `text` would be good for any of them, or might be. */
  touches(text: string): boolean {
    const host = hostOf(text).replace(/\.$/, "");
    const isUnclear = isIP(host) === 0 && !isHostName(host) && (isUri(text) || isEmailAddress(text));
    const parent = host.startsWith("*.") ? host.slice(1) : undefined;
    return isUnclear || this.allowsName(host) || [...this.#hosts].some((own) => own.replace(/^[^.]*/, "") === parent);
  }

  get allowsAnyHost(): boolean {
    return this.#suffixes.includes("");
  }
}

function hostOf(text: string): string {
  // Taken as written, since URL parsers disagree about anything more than a host and a port.
  const ofUri = isUri(text) ? /^[^:]+:\/\/(?:\[([\da-f:]+)\]|([\w.-]+))(?::\d+)?(?:[/?#]|$)/i.exec(text) : null;
  return (ofUri?.[1] ?? ofUri?.[2] ?? (isEmailAddress(text) ? text.replace(/.*@/, "") : text)).toLowerCase();
}

export function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 4 ? "ipv4" : "ipv6";
}
