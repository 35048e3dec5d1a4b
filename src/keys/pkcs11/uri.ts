// RFC 7512.
import { CertwrightError, type Warn } from "../../base/errors.js";
import { quoted } from "../../base/text.js";

const ATTRIBUTES = [
  "token",
  "manufacturer",
  "model",
  "serial",
  "library-manufacturer",
  "library-description",
  "library-version",
  "slot-manufacturer",
  "slot-description",
  "slot-id",
  "object",
  "id",
  "type",
  "module-name",
  "module-path",
  "pin-value",
  "pin-source",
] as const;

export type AttributeName = (typeof ATTRIBUTES)[number];
export type TokenUri = Partial<Record<AttributeName, Buffer>>;

const SCHEME = "pkcs11:";

interface Part {
  /** The character before it, if any. */
  readonly separator: string;
  /** Empty where the part is not name=value. */
  readonly name: string;
  readonly value: string;
  readonly isInQuery: boolean;
  /** It follows a PIN, and may be the rest of one that has a separator in it. */
  readonly mayBePin: boolean;
}

function known(name: string): AttributeName | undefined {
  return ATTRIBUTES.find((candidate) => candidate === name.toLowerCase());
}

/**
 * Tools disagree on which attributes go before the `?` and on what parts them, so each is taken in either place. But
 * `&` may be in a value of the path and `?` in one of the query (§2.3), so there they count only before an attribute.
 */
function partsOf(uri: string): Part[] {
  const beforeAttribute = `(?=(?:${ATTRIBUTES.join("|")})=)`;
  const [, path = "", query = ""] = /^([^?]*)(.*)$/s.exec(uri.slice(SCHEME.length)) ?? [];
  const inPath = path.split(new RegExp(`(?=;|&${beforeAttribute})`, "i"));
  const inQuery = query.split(new RegExp(`(?=[;&]|\\?${beforeAttribute})`, "i"));
  const parts: Part[] = [];
  let mayBePin = false;
  for (const [index, text] of [...inPath, ...inQuery].entries()) {
    if (/^[;?&]?$/.test(text)) continue;
    const [, separator = "", name = "", value = ""] = /^([;?&]?)([\w-]+)=(.*)$/s.exec(text) ?? [];
    parts.push({ separator, name, value, isInQuery: index >= inPath.length, mayBePin });
    if (known(name)) mayBePin = known(name) === "pin-value";
  }
  return parts;
}

/** The URI with only what names the key, for messages. */
export function withoutSecrets(uri: string): string {
  const shown = partsOf(uri).filter(({ name }) => known(name) && !/^pin-/i.test(name));
  // After a mistyped separator, the PIN is inside another value.
  const text = shown.map(({ separator, name, value }) => `${separator}${name}=${value.replace(/pin-\w+=.*/is, "")}`);
  return SCHEME + text.join("");
}

function refusal(fault: string, hint?: string): CertwrightError {
  return new CertwrightError("USAGE", `the pkcs11: URI has ${fault}`, { hint });
}

export function parseTokenUri(uri: string, warn?: Warn): TokenUri {
  const parsed: TokenUri = {};
  for (const { name: given, value, isInQuery, mayBePin } of partsOf(uri)) {
    const name = known(given);
    if (given === "") throw refusal("a part that is not name=value", "in a value, write ; as %3B and & as %26");
    if (name === undefined) {
      const which = mayBePin ? "an attribute after its PIN" : `the attribute ${quoted(given)}`;
      // §2.5: in the path, passing over an attribute could pick another key than the one that is meant.
      if (!isInQuery) throw refusal(`${which}, which is not supported`, `there are ${ATTRIBUTES.join(", ")}`);
      warn?.(`the pkcs11: URI has ${which}, which is ignored`);
      continue;
    }
    if (name !== "pin-value" && /pin-value=/i.test(value))
      throw refusal(`a pin-value inside its ${name}`, "put ? or & before pin-value");
    const bytes = percentDecoded(value);
    if (parsed[name]?.equals(bytes) === false) throw refusal(`two different values for ${name}`);
    parsed[name] = bytes;
  }
  assertUsable(parsed);
  return parsed;
}

function assertUsable(uri: TokenUri): void {
  if (uri["pin-value"] && uri["pin-source"]) throw refusal("both pin-value and pin-source", "give one of them");
  if (!/^private$/i.test(`${uri.type ?? "private"}`))
    throw refusal("a type that is not that of a private key", "signing needs type=private, or no type");
  if (!/^\d+$/.test(`${uri["slot-id"] ?? 0}`)) throw refusal("a slot-id that is not a decimal number");
  if (!/^\d+(?:\.\d+)?$/.test(`${uri["library-version"] ?? 0}`))
    throw refusal("a library-version that is not like 2 or 2.6");
}

function percentDecoded(value: string): Buffer {
  const bytes = Buffer.from(value).toString("latin1");
  return Buffer.from(
    bytes.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
    "latin1",
  );
}
