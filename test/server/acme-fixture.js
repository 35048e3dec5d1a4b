import { expect } from "vitest";
import { AllowList } from "../../src/ca/profiles/allow-list.js";
import { serveWithClock } from "./fixture.js";

export const SECOND = 1 / 86_400;

export function expectProblem({ status, headers, body }, type, code) {
  expect([body.type, headers["content-type"]], body.detail).toEqual([
    `urn:ietf:params:acme:error:${type}`,
    "application/problem+json",
  ]);
  expect([status, typeof headers["replay-nonce"]]).toEqual([code ?? body.status, "string"]);
}

/** A server in this process, whose clients move its clock on where they would wait. */
export async function hurried(folder, settings = {}) {
  const allow = new AllowList(["127.0.0.0/24", "localhost", "*.a.test"]);
  const server = await serveWithClock(folder, { allow, rateLimit: 10_000, ...settings });
  const pause = () => server.pass(5 * SECOND);
  const { newAccount } = server;
  server.newAccount = async () => Object.assign(await newAccount(), { pause });
  return { folder, server, client: await server.newAccount() };
}

/** An order that may be refused. */
export function tryOrder(client, names, more) {
  const identifiers = names.map((value) => ({ type: /^[\d.]+$/.test(value) ? "ip" : "dns", value }));
  return client.post(client.directory.newOrder, { identifiers, ...more });
}
