// The functions of the optional package pkcs11js, as far as they are used here, and their errors.
import { CertwrightError } from "../../base/errors.js";

export type Handle = Buffer;

export interface Attribute {
  readonly type: number;
  readonly value?: Buffer | number | boolean;
}

export interface Mechanism {
  readonly mechanism: number;
  readonly parameter?: object;
}

export interface TokenInfo {
  readonly label: string;
  readonly manufacturerID: string;
  readonly model: string;
  readonly serialNumber: string;
  readonly flags: number;
}

export interface Cryptoki {
  load(path: string): void;
  C_Initialize(options: { flags: number }): void;
  C_Finalize(): void;
  C_GetInfo(): { manufacturerID: string; libraryDescription: string; libraryVersion: { major: number; minor: number } };
  C_GetSlotList(withToken: boolean): Handle[];
  C_GetSlotInfo(slot: Handle): { manufacturerID: string; slotDescription: string };
  C_GetTokenInfo(slot: Handle): TokenInfo;
  C_OpenSession(slot: Handle, flags: number): Handle;
  C_GetSessionInfo(session: Handle): { state: number };
  C_CloseSession(session: Handle): void;
  C_Login(session: Handle, user: number, pin: string): void;
  C_Logout(session: Handle): void;
  C_FindObjectsInit(session: Handle, template: Attribute[]): void;
  C_FindObjects(session: Handle, most: number): Handle[];
  C_FindObjectsFinal(session: Handle): void;
  C_GetAttributeValue(session: Handle, object: Handle, template: Attribute[]): { value: Buffer | undefined }[];
  C_GenerateKeyPair(session: Handle, mechanism: Mechanism, publicKey: Attribute[], privateKey: Attribute[]): unknown;
  C_SignInit(session: Handle, mechanism: Mechanism, key: Handle): void;
  C_Sign(session: Handle, data: Buffer, output: Buffer): Buffer;
}

/** A call that the module failed. `status` is a name like `CKR_PIN_INCORRECT`. */
export class CallError extends CertwrightError {
  constructor(
    call: string,
    readonly status: string,
  ) {
    super("TOKEN", `the token failed in ${call}: ${status}`);
  }
}

export function hasStatus(error: unknown, pattern: RegExp): error is CallError {
  return error instanceof CallError && pattern.test(error.status);
}

/** For `catch`: lets only the statuses that match pass as "no result". */
export function ignoring(pattern: RegExp): (error: unknown) => undefined {
  return (error) => {
    if (hasStatus(error, pattern)) return undefined;
    throw error;
  };
}

export function exactlyOne<T>([first, second]: readonly T[], what: string, narrowing: string): T {
  if (first !== undefined && second === undefined) return first;
  const message = first === undefined ? `no ${what} matches the URI` : `more than one ${what} matches the URI`;
  throw new CertwrightError("TOKEN", message, { hint: `name one with ${narrowing}` });
}
