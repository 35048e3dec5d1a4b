// A session with the one token that a URI names, and the search for objects in it.
import { CertwrightError } from "../../base/errors.js";
import { bytesToNumber } from "../../base/hex.js";
import { readBytes } from "../../io/read.js";
import type { PassphraseSource } from "../passphrase.js";
import { passwordsIn } from "../password-file.js";
import { type Attribute, type Handle, type Library, onToken } from "./library.js";
import type { TokenUri } from "./uri.js";

export class Session {
  readonly handle: Handle;
  readonly #slot: Handle;

  constructor(
    readonly library: Library,
    private readonly uri: TokenUri,
  ) {
    const slots = onToken("list the tokens", () =>
      library.module.C_GetSlotList(true).filter((slot) => this.#isNamed(slot)),
    );
    // A PIN must not be tried on a token that it is not meant for, since tokens lock.
    this.#slot = exactlyOne(slots, "token", "token=LABEL or serial=NUMBER");
    this.handle = onToken("open the token", () =>
      library.module.C_OpenSession(this.#slot, library.constant("CKF_SERIAL_SESSION")),
    );
  }

  /** Only one reading of the PIN is tried. Gives it back, for a key that wants it with each signature. */
  async logIn(passphrase: PassphraseSource): Promise<string> {
    const { module, constant } = this.library;
    const { "pin-value": value, "pin-source": source } = this.uri;
    if (!(this.#flags(this.#slot) & constant("CKF_LOGIN_REQUIRED"))) return "";
    const [pin = ""] = value
      ? [value]
      : source
        ? passwordsIn(readBytes(source.toString().replace(/^file:(?:\/\/)?/, "")))
        : await passphrase();
    onToken("log in to the token", () => {
      try {
        module.C_Login(this.handle, constant("CKU_USER"), pin.toString());
      } catch (error) {
        if (!String(error).includes("CKR_USER_ALREADY_LOGGED_IN")) throw error;
      }
    });
    return pin.toString();
  }

  find(objectClass: `CKO_${string}`, label: Buffer | undefined, id: Buffer | undefined): Handle[] {
    const { module, constant } = this.library;
    const template: Attribute[] = [{ type: constant("CKA_CLASS"), value: constant(objectClass) }];
    if (label?.length) template.push({ type: constant("CKA_LABEL"), value: label });
    if (id?.length) template.push({ type: constant("CKA_ID"), value: id });
    module.C_FindObjectsInit(this.handle, template);
    try {
      return module.C_FindObjects(this.handle, 2);
    } finally {
      module.C_FindObjectsFinal(this.handle);
    }
  }

  /** Undefined for one that the object does not have. */
  attribute(object: Handle, name: `CKA_${string}`): Buffer | undefined {
    try {
      return this.library.module.C_GetAttributeValue(this.handle, object, [{ type: this.library.constant(name) }])[0]
        ?.value;
    } catch (error) {
      if (String(error).includes("CKR_ATTRIBUTE_TYPE_INVALID")) return undefined;
      throw error;
    }
  }

  close(): void {
    try {
      this.library.module.C_CloseSession(this.handle);
    } catch {
      // A token that has been pulled out has ended the session itself.
    }
  }

  #flags(slot: Handle): number {
    return onToken("read the token", () => this.library.module.C_GetTokenInfo(slot).flags);
  }

  #isNamed(slot: Handle): boolean {
    const { label, manufacturerID, model, serialNumber, flags } = this.library.module.C_GetTokenInfo(slot);
    const id = `${bytesToNumber(Buffer.from(slot).reverse())}`;
    const actual = { token: label, manufacturer: manufacturerID, model, serial: serialNumber, "slot-id": id };
    const agrees = ([name, value]: [string, string]): boolean =>
      (this.uri[name as keyof TokenUri]?.toString() ?? value.trim()) === value.trim();
    return (flags & this.library.constant("CKF_TOKEN_INITIALIZED")) !== 0 && Object.entries(actual).every(agrees);
  }
}

export function exactlyOne<T>([first, second]: readonly T[], what: string, narrowing: string): T {
  if (first !== undefined && second === undefined) return first;
  const message = first === undefined ? `no ${what} matches the URI` : `more than one ${what} matches the URI`;
  throw new CertwrightError("TOKEN", message, { hint: `name one with ${narrowing}` });
}
