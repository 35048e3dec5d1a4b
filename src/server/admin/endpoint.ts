import type { IncomingMessage } from "node:http";
import { z } from "zod";
import type { OpenCa } from "../../ca/open-ca.js";
import type { Gate } from "../../ca/profiles/gate.js";
import type { Database } from "../../ledger/sql/database.js";
import type { Observer } from "../observer.js";
import type { ServedCrls } from "../served-crls.js";
import type { ServerSettings } from "../settings.js";
import type { Access, Caller } from "./access.js";
import type { Role, Tokens } from "./tokens.js";

export interface Admin {
  readonly ca: OpenCa;
  readonly crls: ServedCrls;
  readonly gate: Gate;
  readonly state: Database;
  readonly tokens: Tokens;
  readonly access: Access;
  readonly settings: ServerSettings;
  readonly observer: Observer;
  /** Where EST listens. The settings may say 0, or a port that takes a restart. */
  estPort(): number | undefined;
}

export interface Download {
  readonly name: string;
  readonly type: string;
  readonly data: Buffer | string;
}

export const DOWNLOAD = z.custom<Download>();

interface Call<Path, Query, Body, Who> {
  readonly path: Path;
  readonly query: Query;
  readonly body: Body;
  readonly caller: Who;
  readonly request: IncomingMessage;
  /** For the answer. */
  readonly headers: Record<string, string>;
}

type Needs = Role | "nothing";

export interface Endpoint<
  Path = unknown,
  Query = unknown,
  Body = unknown,
  Answer = unknown,
  Need extends Needs = Needs,
> {
  readonly id: string;
  readonly method: "GET" | "POST" | "DELETE";
  /** Under /api/v1, with parameters as OpenAPI writes them. */
  readonly route: string;
  readonly summary: string;
  readonly needs: Need;
  readonly path?: z.ZodType<Path>;
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  readonly answer: z.ZodType<Answer>;
  readonly status?: 201;
  handle(admin: Admin, call: Call<Path, Query, Body, Need extends Role ? Caller : undefined>): Promise<NoInfer<Answer>>;
}

/** Types the handler by the schemas beside it. */
export function endpoint<Path, Query, Body, Answer, Need extends Needs>(
  spec: Endpoint<Path, Query, Body, Answer, Need>,
): Endpoint {
  return spec as Endpoint;
}

export function actorOf({ name }: Caller): string {
  return `token:${name}`;
}
