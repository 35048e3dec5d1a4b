// The search for the one token that a URI names.
import { CertwrightError } from "../../base/errors.js";
import { bytesToNumber } from "../../base/hex.js";
import { CKF } from "./constants.js";
import { CallError, exactlyOne, type Handle } from "./cryptoki.js";
import type { Module } from "./module.js";
import type { AttributeName, TokenUri } from "./uri.js";

export interface Token {
  readonly slot: Handle;
  readonly label: string;
  /** The same in any slot and through any module. */
  readonly identity: string;
  readonly flags: number;
}

/**
 * A PIN must not be tried on a token that it is not meant for, since tokens lock. So the match has to be the only
 * one, and what stands in for an `earlier` token needs its label, however little the URI says.
 */
export async function findToken(module: Module, uri: TokenUri, earlier?: Token): Promise<Token> {
  const tokens: Token[] = [];
  let unreadable: CallError | undefined;
  for (const slot of (await isNamedLibrary(module, uri)) ? await module.call("C_GetSlotList", true) : []) {
    try {
      const token = (await isNamedSlot(module, uri, slot)) && (await namedToken(module, uri, slot));
      if (token && token.label === (earlier ?? token).label) tokens.push(token);
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      unreadable = error;
    }
  }
  if (tokens.length === 0 && (earlier || unreadable)) {
    const absence = earlier ? "the token is no longer there" : "no token matches the URI";
    const remark = unreadable ? `, and a slot cannot be read: ${unreadable.status}` : "";
    throw new CertwrightError("TOKEN", absence + remark, { hint: "check that the token is plugged in" });
  }
  const same = tokens.filter(({ identity }) => identity === earlier?.identity);
  return exactlyOne(same.length > 0 ? same : tokens, "token", "token=LABEL or serial=NUMBER");
}

/** The standard pads with spaces, and some modules with zeros. */
function unpadded(text: string): string {
  return text.replace(/\0.*/s, "").trim();
}

function agrees(uri: TokenUri, actual: Partial<Record<AttributeName, string>>): boolean {
  return Object.entries(actual).every(
    ([name, value]) => unpadded(`${uri[name as AttributeName] ?? value}`) === unpadded(value),
  );
}

async function isNamedLibrary(module: Module, uri: TokenUri): Promise<boolean> {
  const { manufacturerID, libraryDescription, libraryVersion } = await module.call("C_GetInfo");
  // RFC 7512 §2.3: a version without a minor number has the minor number 0.
  const [major, minor = 0] = uri["library-version"]?.toString().split(".").map(Number) ?? [];
  return (
    (major === undefined || (major === libraryVersion.major && minor === libraryVersion.minor)) &&
    agrees(uri, { "library-manufacturer": manufacturerID, "library-description": libraryDescription })
  );
}

async function isNamedSlot(module: Module, uri: TokenUri, slot: Handle): Promise<boolean> {
  if (uri["slot-id"] && BigInt(`${uri["slot-id"]}`) !== bytesToNumber(Buffer.from(slot).reverse())) return false;
  if (!uri["slot-manufacturer"] && !uri["slot-description"]) return true;
  const { manufacturerID, slotDescription } = await module.call("C_GetSlotInfo", slot);
  return agrees(uri, { "slot-manufacturer": manufacturerID, "slot-description": slotDescription });
}

async function namedToken(module: Module, uri: TokenUri, slot: Handle): Promise<Token | undefined> {
  const { label, manufacturerID, model, serialNumber, flags } = await module.call("C_GetTokenInfo", slot);
  const names = { token: label, manufacturer: manufacturerID, model, serial: serialNumber };
  if (!(flags & CKF.tokenInitialized) || !agrees(uri, names)) return undefined;
  return { slot, label: unpadded(label), identity: JSON.stringify(Object.values(names).map(unpadded)), flags };
}
