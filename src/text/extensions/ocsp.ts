// The extensions of OCSP messages (RFC 6960 §4.4), which OpenSSL shows wherever it meets them.
import type { DerReader } from "../../der/reader.js";
import { Tag } from "../../der/tags.js";
import { readInformationAccess } from "../../pki/extension-values.js";
import { readName } from "../../pki/name.js";
import { dotted, objectText } from "../byte-text.js";
import { wrappedHex } from "../hex-dump.js";
import { nameText, ONELINE } from "../name.js";
import { standaloneName } from "./general-name.js";
import { headed, labelled, type Renderer } from "./layout.js";
import { timeText } from "./simple.js";

export const crlReference: Renderer = (reader) =>
  reader.sequence((fields) => {
    const content = (tag: number) => (inner: DerReader) => inner.element(tag).content;
    return [
      ...labelled("crlUrl: ", fields.explicit(0, content(Tag.ia5String)), dotted),
      ...labelled(
        "crlNum: ",
        fields.explicit(1, (inner) => inner.integer()),
        wrappedHex,
      ),
      ...labelled("crlTime: ", fields.explicit(2, content(Tag.generalizedTime)), timeText),
      "",
    ];
  });

export const serviceLocator: Renderer = (reader, objects, indent) =>
  reader.sequence((fields) => {
    const issuer = nameText(readName(fields), ONELINE, objects);
    const locations = (fields.done ? [] : readInformationAccess(fields)).map(
      ({ method, location }) => `${objectText(method, objects)} - ${standaloneName(location, objects)}`,
    );
    return headed(`Issuer: ${issuer}`, locations, indent);
  });
