// The outline of DER data that `-certopt ext_parse` gives for an unknown extension.
import type { ObjectNames } from "../der/objects.js";
import { listAsn1 } from "./asn1-listing.js";
import type { ByteText } from "./byte-text.js";

/** The lines as far as the data makes sense, and whether it did to the end. */
export function asn1Tree(bytes: Buffer, objects: ObjectNames): { text: ByteText; complete: boolean } {
  const lines: ByteText[] = [];
  const damagedAt = listAsn1(bytes, { objects, indent: true, dumpBytes: bytes.length }, (line) => lines.push(line));
  return { text: lines.join(""), complete: damagedAt === undefined };
}
