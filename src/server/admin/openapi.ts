import { z } from "zod";
import { VERSION } from "../../base/version.js";
import type { ServerSettings } from "../settings.js";
import { cookieName } from "./access.js";
import { DOWNLOAD, type Endpoint } from "./endpoint.js";
import { PROBLEM } from "./schemas.js";

function jsonSchema(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  // As input, an answer's schema allows more members, which a later version may add.
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: "input" });
  return rest;
}

function parametersOf(place: "path" | "query", schema: z.ZodType | undefined): object[] {
  const { properties = {}, required = [] } = schema ? jsonSchema(schema) : {};
  return Object.entries(properties).map(([name, own]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema: own,
  }));
}

function operationOf({ id, summary, needs, path, query, body, answer, status }: Endpoint): object {
  const content = answer === DOWNLOAD ? { "*/*": {} } : { "application/json": { schema: jsonSchema(answer) } };
  const problem = { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } };
  return {
    operationId: id,
    summary,
    security: needs === "nothing" ? [] : [{ token: [needs] }, { session: [needs] }],
    parameters: [...parametersOf("path", path), ...parametersOf("query", query)],
    requestBody: body && {
      required: !body.safeParse({}).success,
      content: { "application/json": { schema: jsonSchema(body) } },
    },
    responses: {
      [status ?? 200]: { description: "Done", content },
      default: { description: "Refused or failed", content: problem },
    },
  };
}

export function openApiDocument(endpoints: readonly Endpoint[], settings: ServerSettings): Record<string, unknown> {
  const paths: Record<string, object> = {};
  for (const each of endpoints)
    paths[each.route] = { ...paths[each.route], [each.method.toLowerCase()]: operationOf(each) };
  return {
    openapi: "3.1.0",
    info: { title: "certwright", version: VERSION, description: "An operator may do all that a viewer may." },
    servers: [{ url: `${settings.publicUrl?.prefix ?? ""}/api/v1` }],
    paths,
    components: {
      schemas: { Problem: jsonSchema(PROBLEM) },
      securitySchemes: {
        token: { type: "http", scheme: "bearer" },
        session: { type: "apiKey", in: "cookie", name: cookieName(settings) },
      },
    },
  };
}
