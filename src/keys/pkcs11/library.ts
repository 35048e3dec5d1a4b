// The optional package pkcs11js, as far as it is used here, and the PKCS#11 modules that it loads.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { CertwrightError } from "../../base/errors.js";

export type Handle = Buffer;

export interface Attribute {
  readonly type: number;
  readonly value?: Buffer | number;
}

export interface Mechanism {
  readonly mechanism: number;
  readonly parameter?: object;
}

export interface Cryptoki {
  load(path: string): void;
  C_Initialize(): void;
  C_GetSlotList(withToken: boolean): Handle[];
  C_GetTokenInfo(slot: Handle): {
    label: string;
    manufacturerID: string;
    model: string;
    serialNumber: string;
    flags: number;
  };
  C_OpenSession(slot: Handle, flags: number): Handle;
  C_CloseSession(session: Handle): void;
  C_Login(session: Handle, user: number, pin: string): void;
  C_FindObjectsInit(session: Handle, template: Attribute[]): void;
  C_FindObjects(session: Handle, most: number): Handle[];
  C_FindObjectsFinal(session: Handle): void;
  C_GetAttributeValue(session: Handle, object: Handle, template: Attribute[]): { value: Buffer }[];
  C_SignInit(session: Handle, mechanism: Mechanism, key: Handle): void;
  C_Sign(session: Handle, data: Buffer, output: Buffer): Buffer;
}

type Package = { PKCS11: new () => Cryptoki } & Record<`CK${string}`, number>;

export interface Library {
  readonly module: Cryptoki;
  /** The value of a constant of the standard, such as `CKA_LABEL`. */
  constant(name: `CK${string}`): number;
}

const PROXY_FOLDERS = [
  "/usr/lib/x86_64-linux-gnu",
  "/usr/lib/aarch64-linux-gnu",
  "/usr/lib64",
  "/usr/lib",
  "/opt/homebrew/lib",
];

/** A process may initialise a module only once. */
const loaded = new Map<string, Library>();

export function loadLibrary(givenPath: string | undefined): Library {
  const proxy = PROXY_FOLDERS.map((folder) => `${folder}/p11-kit-proxy.so`).find(existsSync);
  const path = givenPath ?? process.env.PKCS11_MODULE_PATH ?? proxy;
  if (path === undefined) {
    throw new CertwrightError("TOKEN", "no PKCS#11 module is named", {
      hint: "add ?module-path=FILE to the URI, or set PKCS11_MODULE_PATH",
    });
  }
  const library = loaded.get(path) ?? initialise(path);
  loaded.set(path, library);
  return library;
}

function initialise(path: string): Library {
  let pkcs11js: Package;
  try {
    pkcs11js = createRequire(import.meta.url)("pkcs11js") as Package;
  } catch (cause) {
    throw new CertwrightError("UNSUPPORTED", "a key in a token needs the package pkcs11js", {
      hint: "npm install pkcs11js, beside certwright",
      cause,
    });
  }
  const module = new pkcs11js.PKCS11();
  onToken(`load the PKCS#11 module ${path}`, () => {
    module.load(path);
    module.C_Initialize();
  });
  return { module, constant: (name) => pkcs11js[name] ?? Number.NaN };
}

/** Runs calls into a module, whose errors are named like `CKR_PIN_INCORRECT`. */
export function onToken<T>(action: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (cause instanceof CertwrightError) throw cause;
    const { message } = cause as Error;
    throw new CertwrightError(/CKR_PIN_/.test(message) ? "PASSWORD" : "TOKEN", `cannot ${action}: ${message}`, {
      cause,
    });
  }
}
