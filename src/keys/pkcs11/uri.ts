// RFC 7512.
import { CertwrightError } from "../../base/errors.js";
import { quoted } from "../../base/text.js";

const ATTRIBUTES = [
  "token",
  "manufacturer",
  "model",
  "serial",
  "slot-id",
  "object",
  "id",
  "type",
  "module-path",
  "pin-value",
  "pin-source",
] as const;

export type TokenUri = Partial<Record<(typeof ATTRIBUTES)[number], Buffer>>;

/** Tools disagree on which attributes go before the `?`, so each is taken in either place. */
export function parseTokenUri(uri: string): TokenUri {
  const parsed: TokenUri = {};
  for (const part of uri.slice("pkcs11:".length).split(/[;?&]/).filter(Boolean)) {
    const [, given = "", value = ""] = /^([\w-]+)=(.*)$/s.exec(part) ?? [];
    const name = ATTRIBUTES.find((candidate) => candidate === given);
    if (name === undefined) {
      // Passing over an attribute could pick another key than the one that is meant.
      throw new CertwrightError(
        "USAGE",
        `the pkcs11: URI has ${given ? `the attribute ${quoted(given)}, which is not supported` : "a part that is not name=value"}`,
        {
          hint: `there are ${ATTRIBUTES.join(", ")}`,
        },
      );
    }
    const bytes = Buffer.from(value).toString("latin1");
    parsed[name] = Buffer.from(
      bytes.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
      "latin1",
    );
  }
  return parsed;
}
