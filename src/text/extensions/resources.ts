// IP address blocks and AS numbers (RFC 3779).
import { malformed } from "../../base/errors.js";
import type { BitString, DerReader } from "../../der/reader.js";
import { Tag } from "../../der/tags.js";
import { hexRows, integerText } from "../hex-dump.js";
import { headed, type Lines, type Renderer } from "./layout.js";

const IPV4 = 1;
const IPV6 = 2;

/** Subsequent address family identifiers. */
const SAFI_NAMES: Readonly<Record<number, string>> = {
  1: "Unicast",
  2: "Multicast",
  3: "Unicast/Multicast",
  4: "MPLS",
  64: "Tunnel",
  65: "VPLS",
  66: "BGP MDT",
  128: "MPLS-labeled VPN",
};

export const addressBlocks: Renderer = (reader) => [
  ...reader.list((families) => families.sequence(familyLines)).flat(),
  "",
];

function familyLines(fields: DerReader): Lines {
  const id = fields.octetString();
  const [family, safi] = [id.length < 2 ? 0 : id.readUInt16BE(0), id[2]];
  const name = family === IPV4 ? "IPv4" : family === IPV6 ? "IPv6" : `Unknown AFI ${family}`;
  const heading = safi === undefined ? name : `${name} (${SAFI_NAMES[safi] ?? `Unknown SAFI ${safi}`})`;
  if (fields.optional(Tag.null)) return [`${heading}: inherit`];
  return headed(
    `${heading}:`,
    fields.list((items) => blockText(items, family)),
  );
}

function blockText(reader: DerReader, family: number): string {
  if (reader.nextTag === Tag.sequence) {
    return reader.sequence(
      (range) => `${addressText(range.bitString(), family, 0)}-${addressText(range.bitString(), family, 0xff)}`,
    );
  }
  const prefix = reader.bitString();
  return `${addressText(prefix, family, 0)}/${prefix.bytes.length * 8 - prefix.unusedBits}`;
}

/** §2.1.2: the bits that are left out are zeros in a prefix or a lower bound, and ones in an upper bound. */
function addressText({ bytes, unusedBits }: BitString, family: number, fill: number): string {
  if (family !== IPV4 && family !== IPV6) return `${hexRows(bytes, bytes.length).join("")}[${unusedBits}]`;
  const address = Buffer.alloc(family === IPV4 ? 4 : 16, fill);
  if (bytes.copy(address) < bytes.length) throw malformed("an address is too long for its family");
  const [last, mask] = [bytes.at(-1), (1 << unusedBits) - 1];
  if (last !== undefined) address[bytes.length - 1] = (last & ~mask) | (fill & mask);
  if (family === IPV4) return address.join(".");
  const groups = Array.from({ length: 8 }, (_, group) => address.readUInt16BE(group * 2).toString(16));
  const kept = groups.findLastIndex((group) => group !== "0") + 1;
  return groups.slice(0, kept).join(":") + (kept < groups.length ? "::" : "");
}

export const autonomousSystems: Renderer = (reader) =>
  reader.sequence((fields) => [
    ...headed("Autonomous System Numbers:", fields.explicit(0, numberLines)),
    ...headed("Routing Domain Identifiers:", fields.explicit(1, numberLines)),
    "",
  ]);

function numberLines(reader: DerReader): Lines {
  if (reader.optional(Tag.null)) return ["inherit"];
  const range = (bounds: DerReader): string => `${integerText(bounds.integer())}-${integerText(bounds.integer())}`;
  return reader.list((items) =>
    items.nextTag === Tag.sequence ? items.sequence(range) : integerText(items.integer()),
  );
}
