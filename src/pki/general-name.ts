import { malformed } from "../base/errors.js";
import type { Oid } from "../der/oid.js";
import type { DerElement, DerReader } from "../der/reader.js";
import { constructedTag, describeTag, primitiveTag, Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { type Name, readName } from "./name.js";

/** RFC 5280 §4.2.1.6. The IA5String kinds keep their bytes, because real certificates put anything in them. */
export type GeneralName =
  | { readonly kind: "email" | "dns" | "uri"; readonly bytes: Buffer }
  /** 4 or 16 bytes, and in a name constraint as many again for the mask. */
  | { readonly kind: "ip"; readonly bytes: Buffer }
  /** The content octets, which nothing interprets. */
  | { readonly kind: "x400" | "ediParty"; readonly bytes: Buffer }
  | { readonly kind: "directory"; readonly name: Name }
  | { readonly kind: "registeredId"; readonly oid: Oid }
  /** `value` is one whole DER element. */
  | { readonly kind: "other"; readonly oid: Oid; readonly value: Buffer };

const TAGS = {
  other: constructedTag(0),
  email: primitiveTag(1),
  dns: primitiveTag(2),
  x400: constructedTag(3),
  directory: constructedTag(4),
  ediParty: constructedTag(5),
  uri: primitiveTag(6),
  ip: primitiveTag(7),
  registeredId: primitiveTag(8),
} as const;

const KINDS = new Map(Object.entries(TAGS).map(([kind, tag]) => [tag, kind as GeneralName["kind"]]));

export function readGeneralName(reader: DerReader): GeneralName {
  const tag = reader.nextTag ?? 0;
  const kind = KINDS.get(tag);
  switch (kind) {
    case undefined:
      throw malformed(`expected a general name, but found ${describeTag(tag)}`);
    case "directory":
      return { kind, name: reader.sequence(readName, tag) };
    case "registeredId":
      return { kind, oid: reader.oid(tag) };
    case "other":
      return reader.sequence((fields) => {
        const oid = fields.oid();
        return { kind, oid, value: fields.sequence((inner) => inner.element().raw, constructedTag(0)) };
      }, tag);
    case "ediParty":
      return { kind, bytes: checkedPartyName(reader.element()) };
    default:
      return { kind, bytes: reader.element().content };
  }
}

/** The two fields are a CHOICE each, so their tags are explicit. */
function checkedPartyName(name: DerElement): Buffer {
  name.read((fields) => {
    fields.explicit(0, (assigner) => assigner.element());
    fields.sequence((party) => party.element(), constructedTag(1));
  });
  return name.content;
}

export function readGeneralNames(reader: DerReader, tag: number = Tag.sequence): GeneralName[] {
  return reader.list(readGeneralName, tag);
}

export function encodeGeneralName(name: GeneralName): Buffer {
  const tag = TAGS[name.kind];
  switch (name.kind) {
    case "directory":
      return der.element(tag, [name.name.der]);
    case "registeredId":
      return der.oid(name.oid, tag);
    case "other":
      return der.element(tag, [der.oid(name.oid), der.explicit(0, name.value)]);
    default:
      return der.element(tag, [name.bytes]);
  }
}

export function encodeGeneralNames(names: readonly GeneralName[], tag: number = Tag.sequence): Buffer {
  return der.sequenceOf(names.map(encodeGeneralName), tag);
}
