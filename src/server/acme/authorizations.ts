// RFC 8555 §7.5. A challenge is validated while its request waits, so nothing is left half done when a server dies.
import { z } from "zod";
import { accountOf, type Signed } from "./authenticate.js";
import { type Acme, type Answer, parseJson } from "./context.js";
import { type Authorization, hasExpired, type Order, ownOrder } from "./order-store.js";
import { notFound, Problem } from "./problem.js";
import { type ChallengeType, validateChallenge } from "./validation.js";

const DEACTIVATION = z.object({ status: z.literal("deactivated") });
const READY = z.object({});

interface Found {
  readonly order: Order;
  readonly place: number;
  readonly authorization: Authorization;
}

async function find(acme: Acme, request: Signed, id: string, placeText: string): Promise<Found> {
  const order = await ownOrder(acme, request, id);
  const authorization = /^\d+$/.test(placeText) ? order.authorizations[Number(placeText)] : undefined;
  if (authorization === undefined) throw notFound("authorization");
  return { order, place: Number(placeText), authorization };
}

/** Only DNS shows control of a whole domain, and an address has no DNS zone (RFC 8738 §7). */
function challengeTypes({ type, value }: Authorization): ChallengeType[] {
  if (value.startsWith("*.")) return ["dns-01"];
  return type === "ip" ? ["http-01", "tls-alpn-01"] : ["http-01", "dns-01", "tls-alpn-01"];
}

function challengeBody(
  { order, place, authorization: { token, outcome } }: Found,
  type: ChallengeType,
  base: string,
): object {
  const tried = outcome?.challenge === type ? outcome : undefined;
  const state = tried?.error
    ? { status: "invalid", error: JSON.parse(tried.error) }
    : { status: tried ? "valid" : underWay.get(token)?.type === type ? "processing" : "pending", validated: tried?.at };
  return { type, url: `${base}/challenge/${order.id}/${place}/${type}`, token, ...state };
}

export async function authorization(acme: Acme, request: Signed, id: string, placeText: string): Promise<Answer> {
  let found = await find(acme, request, id, placeText);
  if (request.payload !== "") {
    parseJson(DEACTIVATION, request.payload, "the payload");
    const deactivate = `INSERT INTO certwright_outcomes (order_id, place, status, at) VALUES (?, ?, 'deactivated', ?)
      ON CONFLICT (order_id, place) DO UPDATE SET status = 'deactivated' WHERE certwright_outcomes.status = 'valid'`;
    await acme.state.change(deactivate, id, found.place, acme.ca.authority.now().toISOString());
    found = await find(acme, request, id, placeText);
  }
  const { type, value, outcome } = found.authorization;
  const standing = outcome?.status ?? "pending";
  const status =
    (standing === "pending" || standing === "valid") && hasExpired(acme, found.order) ? "expired" : standing;
  const types = challengeTypes(found.authorization).filter(
    (candidate) => (outcome?.challenge ?? candidate) === candidate,
  );
  const challenges = types.map((each) => challengeBody(found, each, request.base));
  return {
    body: {
      identifier: { type, value: value.replace(/^\*\./, "") },
      status,
      expires: found.order.expires,
      challenges,
      wildcard: value.startsWith("*.") || undefined,
    },
  };
}

export async function challenge(
  acme: Acme,
  request: Signed,
  id: string,
  placeText: string,
  typeText: string,
): Promise<Answer> {
  let found = await find(acme, request, id, placeText);
  const type = challengeTypes(found.authorization).find((candidate) => candidate === typeText);
  if (type === undefined) throw notFound("challenge");
  if (request.payload !== "" && found.authorization.outcome === undefined) {
    parseJson(READY, request.payload, "the payload");
    if (hasExpired(acme, found.order)) throw new Problem("malformed", "the authorization has expired");
    await attemptOnce(acme, found, type, `${found.authorization.token}.${accountOf(request).thumbprint}`);
    found = await find(acme, request, id, placeText);
  }
  return {
    body: challengeBody(found, type, request.base),
    link: `<${request.base}/authz/${id}/${found.place}>;rel="up"`,
  };
}

const MOST_AT_ONCE = 256;

/** By challenge token. It only spares connections: the outcome that counts is the one in the database. */
const underWay = new Map<string, { readonly type: ChallengeType; readonly done: Promise<void> }>();

function attemptOnce(acme: Acme, found: Found, type: ChallengeType, keyAuthorization: string): Promise<void> {
  const { token } = found.authorization;
  const earlier = underWay.get(token);
  if (earlier !== undefined) return earlier.done;
  if (underWay.size >= MOST_AT_ONCE)
    throw new Problem("rateLimited", "too many validations are under way", { headers: { "retry-after": "5" } });
  const done = attempt(acme, found, type, keyAuthorization).finally(() => underWay.delete(token));
  underWay.set(token, { type, done });
  return done;
}

async function attempt(
  { settings, state, observer, ca }: Acme,
  { order, place, authorization }: Found,
  type: ChallengeType,
  keyAuthorization: string,
): Promise<void> {
  const problem = await validateChallenge(type, authorization, keyAuthorization, settings);
  const status = problem ? "invalid" : "valid";
  observer.validations.inc({ type, result: status });
  if (problem) observer.log.warn({ name: authorization.value, type, detail: problem.message }, "a challenge failed");
  // The first outcome stands.
  const insert =
    "INSERT INTO certwright_outcomes (order_id, place, status, challenge, at, error) VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
  await state.changeUnflushed(
    insert,
    order.id,
    place,
    status,
    type,
    ca.authority.now().toISOString(),
    problem ? JSON.stringify(problem) : null,
  );
}
