// Professional admissions (Common PKI 2.0, part 1), as in German health and bar certificates.
import { malformed } from "../../base/errors.js";
import type { ObjectNames } from "../../der/objects.js";
import type { Oid } from "../../der/oid.js";
import type { DerReader } from "../../der/reader.js";
import { Tag } from "../../der/tags.js";
import { readGeneralName } from "../../pki/general-name.js";
import { type ByteText, dotted, utf8Text } from "../byte-text.js";
import { standaloneName } from "./general-name.js";
import { headed, type Lines, labelled, type Renderer } from "./layout.js";

const DIRECTORY_STRING_TAGS: readonly number[] = [
  Tag.printableString,
  Tag.t61String,
  Tag.bmpString,
  Tag.universalString,
  Tag.utf8String,
];

export const admission: Renderer = (reader, objects) =>
  reader.sequence((fields) => [
    ...(fields.nextTag === Tag.sequence ? [] : authorityLines(fields, objects)),
    ...numbered("Entry", fields, (entry) => entryLines(entry, objects)),
    "",
  ]);

function numbered(label: string, reader: DerReader, render: (fields: DerReader) => Lines): Lines {
  return reader.list((items) => items.sequence(render)).flatMap((lines, at) => headed(`${label} ${at + 1}:`, lines));
}

function authorityLines(reader: DerReader, objects: ObjectNames): Lines {
  return headed("admissionAuthority:", [standaloneName(readGeneralName(reader), objects)]);
}

function entryLines(fields: DerReader, objects: ObjectNames): Lines {
  return [
    ...(fields.explicit(0, (inner) => authorityLines(inner, objects)) ?? []),
    ...(fields.explicit(1, (inner) => namingAuthorityLines(inner, objects)) ?? []),
    ...numbered("Profession Info Entry", fields, (info) => professionLines(info, objects)),
  ];
}

function professionLines(fields: DerReader, objects: ObjectNames): Lines {
  const authority = fields.explicit(0, (inner) => namingAuthorityLines(inner, objects)) ?? [];
  // The indent is part of the text, so that an empty item keeps it.
  const items = fields.list((list) => `  ${directoryString(list)}`);
  const oids = fields.nextTag === Tag.sequence ? fields.list((list) => namedOid(list.oid(), objects)) : undefined;
  const number = fields.optional(Tag.printableString)?.content;
  fields.optional(Tag.octetString);
  return [
    ...labelled("registrationNumber: ", number, dotted),
    ...authority,
    ...headed("Info Entries:", items, 0),
    ...headed("Profession OIDs:", oids),
  ];
}

function namingAuthorityLines(reader: DerReader, objects: ObjectNames): Lines {
  return reader.sequence((fields) => {
    const id = fields.nextTag === Tag.oid ? fields.oid() : undefined;
    const url = fields.optional(Tag.ia5String)?.content;
    return headed("namingAuthority:", [
      ...labelled("namingAuthorityId: ", id, (oid) => namedOid(oid, objects)),
      ...(fields.done ? [] : [`namingAuthorityText: ${directoryString(fields)}`]),
      ...labelled("namingAuthorityUrl: ", url, dotted),
    ]);
  });
}

function directoryString(reader: DerReader): ByteText {
  const { tag, content } = reader.element();
  if (!DIRECTORY_STRING_TAGS.includes(tag)) throw malformed("an admission's text has the wrong string type");
  return dotted(content);
}

function namedOid(oid: Oid, objects: ObjectNames): ByteText {
  return `${utf8Text(objects.byOid(oid)?.longName ?? "undefined")} (${oid})`;
}
