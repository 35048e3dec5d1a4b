// Where a PIN comes from, and the one place where it is shown to a token.
import { hash } from "node:crypto";
import { CertwrightError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { systemCode } from "../../io/failure.js";
import { readBytes } from "../../io/read.js";
import type { PassphraseSource } from "../passphrase.js";
import { passwordsIn } from "../password-file.js";
import { CKF, CKU } from "./constants.js";
import { CallError, hasStatus } from "./cryptoki.js";
import type { Session } from "./session.js";
import type { TokenUri } from "./uri.js";

/** For the life of the process: why a token refused a PIN, by the digest of the two. */
const refusals = new Map<string, string>();
/** The digest for each token's last login. */
const lastLogins = new Map<string, string>();
/** The latest try of each PIN. Two modules, each with a queue of its own, may lead to one token. */
const tries = new Map<string, Promise<void>>();

/** Only the likeliest reading of a file is used, since each wrong one brings the token nearer to locking. */
export async function readPin(uri: TokenUri, passphrase: PassphraseSource): Promise<string> {
  const { "pin-value": value, "pin-source": source } = uri;
  const [pin = ""] = value ? [value] : source ? passwordsIn(readPinSource(source.toString())) : await passphrase();
  return pin.toString();
}

/** No message shows `source`: by mistake, it may be the PIN itself. */
function readPinSource(source: string): Buffer {
  const path = source.replace(/^file:(?:\/\/(?:localhost(?=\/))?)?/i, "");
  if (/^(?:\||[a-z][\w+.-]+:)/i.test(path)) {
    throw new CertwrightError("UNSUPPORTED", "pin-source has to be a file's path or a file: URI", {
      hint: "certwright runs no other program, and fetches no PIN",
    });
  }
  let bytes: Buffer;
  try {
    bytes = readBytes(path, LIMITS.lineBytes);
  } catch (error) {
    const reason = systemCode((error as Error).cause) ?? "it is too large";
    throw new CertwrightError("IO", `cannot read the file that pin-source names: ${reason}`);
  }
  if (!passwordsIn(bytes)[0]?.length) throw new CertwrightError("PASSWORD", "pin-source has no PIN in it");
  return bytes;
}

function digestOf({ token }: Session, pin: string): string {
  return hash("sha256", token.identity + pin);
}

/**
 * A token that is logged in takes any PIN without looking. To have a new one checked it is logged out first, and the
 * signers that are open log in again as they need to.
 */
export async function logInChecked(session: Session, pin: string): Promise<void> {
  assertNotRefused(session, pin);
  const last = lastLogins.get(session.token.identity);
  if (last !== undefined && last !== digestOf(session, pin) && (await session.isLoggedIn()))
    await session.module.call("C_Logout", session.handle);
  await logIn(session, pin);
}

function assertNotRefused(session: Session, pin: string): void {
  const status = refusals.get(digestOf(session, pin));
  if (status === undefined) return;
  throw new CertwrightError("PASSWORD", `the token has refused this PIN: ${status}`, {
    hint: "give the right PIN; this one is not tried again, since wrong tries lock the token",
  });
}

export function logIn(session: Session, pin: string, user: number = CKU.user): Promise<void> {
  const digest = digestOf(session, pin);
  const next = Promise.allSettled([tries.get(digest)]).then(() => tryPin(session, pin, user));
  tries.set(digest, next);
  return next;
}

async function tryPin(session: Session, pin: string, user: number): Promise<void> {
  assertNotRefused(session, pin);
  try {
    await session.module.call("C_Login", session.handle, user, pin);
    lastLogins.set(session.token.identity, digestOf(session, pin));
  } catch (error) {
    if (hasStatus(error, /CKR_USER_ALREADY_LOGGED_IN/)) return;
    if (error instanceof CallError && (await isRefusal(session, error)))
      refusals.set(digestOf(session, pin), error.status);
    assertNotRefused(session, pin);
    throw error;
  }
}

/** Some modules give a general error for a wrong PIN. Only the token's count of wrong tries tells it from a fault. */
async function isRefusal({ module, token }: Session, error: CallError): Promise<boolean> {
  if (error.status.startsWith("CKR_PIN_")) return true;
  if (/CKR_(?:SESSION_|DEVICE_REMOVED|TOKEN_NOT_PRESENT|CRYPTOKI_|OPERATION_)/.test(error.status)) return false;
  const info = await module.call("C_GetTokenInfo", token.slot).catch(() => undefined);
  return ((info?.flags ?? 0) & (CKF.userPinCountLow | CKF.userPinFinalTry | CKF.userPinLocked)) !== 0;
}
