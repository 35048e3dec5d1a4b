import type { HttpBindings } from "@hono/node-server";
import { type Context, Hono } from "hono";
import { readBody } from "../body.js";
import { clientOf } from "../proxies.js";
import { homeOf } from "../public-url.js";
import { RateLimit } from "../rate-limit.js";
import { changeKey, newAccount, updateAccount } from "./accounts.js";
import { authenticate, type Signed } from "./authenticate.js";
import { authorization, challenge } from "./authorizations.js";
import { download, revokeCertificate } from "./certificates.js";
import type { Acme, Answer } from "./context.js";
import { directory } from "./directory.js";
import { finalize, readOrder } from "./finalize.js";
import { Nonces } from "./nonces.js";
import { listOrders, newOrder } from "./orders.js";
import { notFound, Problem } from "./problem.js";
import { renewalInfo } from "./renewal-info.js";

type App = Hono<{ Bindings: HttpBindings }>;
type Call = Context<{ Bindings: HttpBindings }>;

const MOST_BODY_BYTES = 64 * 1024;
/** An account is kept for good, so making one counts as this many requests. */
const ACCOUNT_COST = 20;

export async function acmeRoutes(acme: Acme): Promise<App> {
  const { settings, observer } = acme;
  const nonces = await Nonces.open(acme.state, acme.ca.authority.now);
  const limit = new RateLimit(settings.rateLimit);
  const app: App = new Hono();
  const homeFor = (call: Call): string => homeOf(call.env.incoming, settings.publicUrl);

  function respond(call: Call, { status = 200, body, headers, link }: Answer, type = "application/json"): Response {
    const index = `<${homeFor(call)}/acme/directory>;rel="index"`;
    const contentType = body && {
      "content-type": typeof body === "string" ? "application/pem-certificate-chain" : type,
    };
    const all = {
      "replay-nonce": nonces.make(),
      "cache-control": "no-store",
      link: link ? `${link}, ${index}` : index,
      ...contentType,
      ...headers,
    };
    return new Response(typeof body === "object" ? JSON.stringify(body) : body, { status, headers: all });
  }

  function admit(call: Call, cost = 1): void {
    if (settings.allow === undefined)
      throw new Problem("malformed", "ACME is off until --allow says which names it may issue", { status: 404 });
    const wait = limit.take(clientOf(call.env.incoming, settings), cost, performance.now());
    if (wait > 0)
      throw new Problem("rateLimited", "too many requests from this address", {
        headers: { "retry-after": `${wait}` },
      });
  }

  function refuseOtherMethods(path: string, allow: string): void {
    app.all(`/acme/${path}`, (call) => {
      admit(call);
      throw new Problem("malformed", "that method is not allowed here", { status: 405, headers: { allow } });
    });
  }

  /** `handle` gets the path's parameters in order. */
  function post(
    path: string,
    handle: (acme: Acme, request: Signed, ...parameters: string[]) => Promise<Answer>,
    cost = 1,
  ): void {
    app.post(`/acme/${path}`, async (call) => {
      admit(call, cost);
      const { incoming } = call.env;
      if (incoming.headers["content-type"]?.split(";")[0]?.trim() !== "application/jose+json") {
        throw new Problem("malformed", "the content type has to be application/jose+json", { status: 415 });
      }
      const body = await readBody(incoming, MOST_BODY_BYTES);
      if (body === undefined)
        throw new Problem("malformed", `the body is over ${MOST_BODY_BYTES} bytes`, {
          status: 413,
          headers: { connection: "close" },
        });
      const request = await authenticate(acme, nonces, body.toString(), {
        home: homeFor(call),
        path: incoming.url ?? "",
      });
      const parameters = [...path.matchAll(/:(\w+)/g)].map(([, name = ""]) => call.req.param(name) ?? "");
      return respond(call, await handle(acme, request, ...parameters));
    });
    refuseOtherMethods(path, "POST");
  }

  function get(path: string, handle: (call: Call) => Answer | Promise<Answer>): void {
    app.get(`/acme/${path}`, async (call) => {
      admit(call);
      return respond(call, await handle(call));
    });
  }

  get("directory", (call) => directory(acme, `${homeFor(call)}/acme`));
  post("directory", async (_, { base }) => directory(acme, base));
  get("new-nonce", (call) => ({ status: call.env.incoming.method === "HEAD" ? 200 : 204 }));
  post("new-nonce", async () => ({}));
  get("renewal-info/:id", (call) => renewalInfo(acme, call.req.param("id") ?? ""));
  post("new-account", newAccount, ACCOUNT_COST);
  post("account/:id", updateAccount);
  post("account/:id/orders", (_, request, id) =>
    listOrders(acme, request, id, new URL(request.url).searchParams.get("after") ?? ""),
  );
  post("key-change", changeKey);
  post("new-order", newOrder);
  post("order/:id", readOrder);
  post("order/:id/finalize", finalize);
  post("authz/:id/:place", authorization);
  post("challenge/:id/:place/:type", challenge);
  post("certificate/:serial", download);
  post("revoke-cert", revokeCertificate);

  function refuse(error: unknown, call: Call): Response {
    if (!(error instanceof Problem)) observer.failure("an ACME request", error);
    const problem =
      error instanceof Problem
        ? error
        : new Problem("serverInternal", "the CA cannot do that now; try again", { headers: { "retry-after": "1" } });
    observer.problems.inc({ type: problem.type });
    return respond(
      call,
      { status: problem.status, body: problem, headers: problem.extras.headers },
      "application/problem+json",
    );
  }
  return app.onError(refuse).notFound((call) => refuse(notFound("resource"), call));
}
