// RFC 7030 §4.5.2: which key a client should make.
import { type KeyTypeName, keySpecNamed } from "../../ca/key-choice.js";
import * as der from "../../der/writer.js";
import { KEY_TYPE_IDS, type KeyType } from "../../keys/algorithms.js";
import { curveParameters } from "../../keys/curves.js";

export function keyAttributes(type: KeyTypeName): Buffer {
  const spec = keySpecNamed(type);
  const algorithm = der.oid(KEY_TYPE_IDS[spec.type as KeyType]);
  const detail =
    spec.type === "ec" ? curveParameters(spec.curve, false) : spec.type === "rsa" && der.integer(spec.bits);
  return der.sequence(detail ? der.sequence(algorithm, der.setOf([detail])) : algorithm);
}
