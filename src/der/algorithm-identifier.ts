import type { Oid } from "./oid.js";
import type { DerReader } from "./reader.js";
import { Tag } from "./tags.js";
import * as der from "./writer.js";

/** RFC 5280 §4.1.1.2. */
export interface AlgorithmIdentifier {
  readonly oid: Oid;
  /** One whole DER element, when there are any. */
  readonly parameters: Buffer | undefined;
  readonly der: Buffer;
}

export function algorithmIdentifier(oid: Oid, parameters?: Buffer): AlgorithmIdentifier {
  return { oid, parameters, der: der.sequence(der.oid(oid), parameters) };
}

export function readAlgorithmIdentifier(reader: DerReader): AlgorithmIdentifier {
  const element = reader.element(Tag.sequence);
  return element.read((fields) => ({
    oid: fields.oid(),
    parameters: fields.done ? undefined : fields.element().raw,
    der: element.raw,
  }));
}
