import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";
import type { CaSection } from "../config/ca-section.js";
import { parsed } from "../config/typed-values.js";
import type { KeySpec } from "../keys/generate.js";

const SPECS = {
  p256: { type: "ec", curve: "prime256v1" },
  p384: { type: "ec", curve: "secp384r1" },
  p521: { type: "ec", curve: "secp521r1" },
  rsa2048: { type: "rsa", bits: 2048 },
  rsa3072: { type: "rsa", bits: 3072 },
  rsa4096: { type: "rsa", bits: 4096 },
  ed25519: { type: "ed25519" },
} as const satisfies Record<string, KeySpec>;

export const KEY_TYPES = Object.keys(SPECS) as readonly (keyof typeof SPECS)[];

/** Also as people spell them: `P-256`, `ec`, `rsa` and `rsa:4096`. */
export function keySpecNamed(text = "p256"): KeySpec {
  const plain = text
    .toLowerCase()
    .replace(/[-:_]/g, "")
    .replace(/^ec(?:dsa)?$/, "p256")
    .replace(/^ec(?:dsa)?p/, "p")
    .replace(/^rsa$/, "rsa3072");
  const type = KEY_TYPES.find((name) => name === plain);
  if (type === undefined) throw new CertwrightError("USAGE", `${quoted(text)} is not one of ${KEY_TYPES.join(", ")}`);
  return SPECS[type];
}

/** For the keys that a CA makes for its holders. */
export function defaultKeySpec(section: CaSection): KeySpec {
  const setting = section.setting("default_key_type");
  return setting ? parsed(setting, keySpecNamed) : keySpecNamed();
}
