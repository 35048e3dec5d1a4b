// OpenSSL's own notes on a certificate, which follow it inside a TRUSTED CERTIFICATE block. No signature covers them.
import type { Oid } from "../der/oid.js";
import { extractObjects } from "../der/pem.js";
import { type DerReader, readDer } from "../der/reader.js";
import { constructedTag, Tag } from "../der/tags.js";
import * as der from "../der/writer.js";
import { CERTIFICATE } from "./certificate.js";
import { decoding } from "./signed.js";

export interface TrustSettings {
  /** Purposes, named as in extendedKeyUsage. */
  readonly trusted?: readonly Oid[] | undefined;
  readonly rejected?: readonly Oid[] | undefined;
  /** UTF-8. */
  readonly alias?: Buffer | undefined;
  readonly keyId?: Buffer | undefined;
  /** A whole DER element that nothing interprets. */
  readonly other?: Buffer | undefined;
}

/** The settings of the first certificate in a PEM or DER file, if it has any. */
export function decodeTrustSettings(input: Buffer | string): TrustSettings | undefined {
  return trustSettingsIn(extractObjects(input, CERTIFICATE)[0]);
}

/** `object` is the DER of a PEM block: a certificate, and perhaps its settings. */
export function trustSettingsIn(object: Buffer): TrustSettings | undefined {
  return decoding("trusted certificate", () => {
    const rest = object.subarray(readDer(object, (reader) => reader.leading()).length);
    if (rest[0] !== Tag.sequence) return undefined;
    const next = readDer(rest, (reader) => reader.leading());
    return readDer(next, (reader) => reader.sequence(readSettings));
  });
}

function readSettings(fields: DerReader): TrustSettings {
  const purposes = (tag: number): Oid[] | undefined =>
    fields.optional(tag)?.read((list) => list.rest(() => list.oid()));
  return {
    trusted: purposes(Tag.sequence),
    rejected: purposes(constructedTag(0)),
    alias: fields.optional(Tag.utf8String)?.content,
    keyId: fields.optional(Tag.octetString)?.content,
    other: fields.optional(constructedTag(1))?.raw,
  };
}

export function encodeTrustSettings({ trusted, rejected, alias, keyId, other }: TrustSettings): Buffer {
  const purposes = (oids: readonly Oid[] | undefined, tag: number): der.Part =>
    oids &&
    der.sequenceOf(
      oids.map((oid) => der.oid(oid)),
      tag,
    );
  return der.sequence(
    purposes(trusted, Tag.sequence),
    purposes(rejected, constructedTag(0)),
    alias && der.element(Tag.utf8String, [alias]),
    keyId && der.octetString(keyId),
    other,
  );
}
