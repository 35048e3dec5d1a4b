// A session with a token, and the search for objects in it.
import { CKA, CKF, CKS } from "./constants.js";
import { type Attribute, type Handle, ignoring } from "./cryptoki.js";
import type { Module } from "./module.js";
import type { Token } from "./token.js";

export interface ObjectName {
  readonly label?: Buffer | undefined;
  readonly id?: Buffer | undefined;
}

const MOST_FOUND = 16;

export function nameAttributes({ label, id }: ObjectName): Attribute[] {
  return [...(label ? [{ type: CKA.label, value: label }] : []), ...(id ? [{ type: CKA.id, value: id }] : [])];
}

export class Session {
  private constructor(
    readonly module: Module,
    readonly token: Token,
    readonly handle: Handle,
  ) {}

  static async open(module: Module, token: Token, { writes = false } = {}): Promise<Session> {
    const flags = CKF.serialSession | (writes ? CKF.readWriteSession : 0);
    return new Session(module, token, await module.openSession(token.slot, flags));
  }

  get isCurrent(): boolean {
    return this.module.isCurrent(this.handle);
  }

  async isLoggedIn(): Promise<boolean> {
    const { state } = await this.module.call("C_GetSessionInfo", this.handle);
    return state === CKS.readOnlyUser || state === CKS.readWriteUser;
  }

  async find(objectClass: number, name: ObjectName): Promise<Handle[]> {
    const { module, handle } = this;
    const template = [{ type: CKA.class, value: objectClass }, ...nameAttributes(name)];
    await module.call("C_FindObjectsInit", handle, template);
    try {
      return await module.call("C_FindObjects", handle, MOST_FOUND);
    } finally {
      await module.call("C_FindObjectsFinal", handle);
    }
  }

  /** Undefined for one that the object does not have, does not show, or has empty. */
  async attribute(object: Handle, type: number): Promise<Buffer | undefined> {
    const found = await this.module
      .call("C_GetAttributeValue", this.handle, object, [{ type }])
      .catch(ignoring(/CKR_ATTRIBUTE_(?:TYPE_INVALID|SENSITIVE)/));
    const value = found?.[0]?.value;
    return value?.length ? value : undefined;
  }

  async flag(object: Handle, type: number): Promise<boolean> {
    return Boolean((await this.attribute(object, type))?.[0]);
  }

  close(): Promise<void> {
    return this.module.closeSession(this.handle);
  }
}
