import type { Oid } from "../der/oid.js";
import { Tag } from "../der/tags.js";
import type { Time } from "../der/time.js";
import * as der from "../der/writer.js";
import { type Extension, ExtensionId } from "./extension.js";

/** RFC 5280 §5.3.1, in OpenSSL's spelling. Codes 9 and 10 are left out: OpenSSL 3.0 cannot read them from an index. */
export const REASON_CODES = {
  unspecified: 0,
  keyCompromise: 1,
  CACompromise: 2,
  affiliationChanged: 3,
  superseded: 4,
  cessationOfOperation: 5,
  certificateHold: 6,
  removeFromCRL: 8,
} as const;

export type RevocationReason = keyof typeof REASON_CODES;

export const REASONS = Object.keys(REASON_CODES) as readonly RevocationReason[];

export function reasonNamed(name: string): RevocationReason | undefined {
  return REASONS.find((reason) => reason.toLowerCase() === name.toLowerCase());
}

export function reasonExtension(reason: RevocationReason): Extension {
  return { oid: ExtensionId.reasonCode, critical: false, value: der.integer(REASON_CODES[reason], Tag.enumerated) };
}

/** RFC 5280 §5.3.2. */
export function invalidityDateExtension(time: Time): Extension {
  return { oid: ExtensionId.invalidityDate, critical: false, value: der.time(time) };
}

/** RFC 3280 §5.3.2. */
export function holdInstructionExtension(instruction: Oid): Extension {
  return { oid: ExtensionId.holdInstructionCode, critical: false, value: der.oid(instruction) };
}
