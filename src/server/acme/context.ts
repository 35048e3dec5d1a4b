import { randomBytes } from "node:crypto";
import type { z } from "zod";
import type { OpenCa } from "../../ca/open-ca.js";
import type { Gate } from "../../ca/profiles/gate.js";
import type { Database } from "../../ledger/sql/database.js";
import type { Observer } from "../observer.js";
import type { ServedCrls } from "../served-crls.js";
import type { ServerSettings } from "../settings.js";
import { Problem } from "./problem.js";

export interface Acme {
  readonly ca: OpenCa;
  readonly crls: ServedCrls;
  readonly gate: Gate;
  readonly state: Database;
  readonly settings: ServerSettings;
  readonly observer: Observer;
}

export interface Answer {
  readonly status?: number;
  /** JSON, or a certificate chain. */
  readonly body?: object | string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly link?: string;
}

let unused: Buffer = Buffer.alloc(0);

/** 128 bits, as RFC 8555 §8.1 and §10.5 want of tokens and ids. */
export function newId(): string {
  // Drawn in bulk, since a call to the generator costs as much as a query.
  if (unused.length === 0) unused = randomBytes(16 * 256);
  const id = unused.toString("base64url", 0, 16);
  unused = unused.subarray(16);
  return id;
}

/** An id from a URL, checked before it goes near a query. */
export function isId(text: string): boolean {
  return /^[\w-]{22}$/.test(text);
}

export function parseJson<T>(schema: z.ZodType<T>, text: string, what: string): T {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Problem("malformed", `${what} is not JSON`);
  }
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  throw new Problem("malformed", `${what}: ${error.issues[0]?.path.join(".")}: ${error.issues[0]?.message}`);
}
