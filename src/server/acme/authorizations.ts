// RFC 8555 §7.5.
import { z } from "zod";
import { attemptNow, challengeInProgress, type Found, retryDue, secondsToNextAttempt } from "./attempts.js";
import { accountOf, type Signed } from "./authenticate.js";
import { type Acme, type Answer, parseJson } from "./context.js";
import { type Authorization, hasExpired, ownOrder, standingOf } from "./order-store.js";
import { notFound, Problem } from "./problem.js";
import type { ChallengeType } from "./validation.js";

const DEACTIVATION = z.object({ status: z.literal("deactivated") });
const READY = z.object({});

async function find(acme: Acme, request: Signed, id: string, placeText: string): Promise<Found> {
  const order = await ownOrder(acme, request, id);
  const authorization = /^\d+$/.test(placeText) ? order.authorizations[Number(placeText)] : undefined;
  if (authorization === undefined) throw notFound("authorization");
  return { order, place: Number(placeText), authorization };
}

function findAgain(acme: Acme, request: Signed, { order, place }: Found): Promise<Found> {
  return find(acme, request, order.id, `${place}`);
}

async function afterRetry(acme: Acme, request: Signed, found: Found): Promise<Found> {
  return (await retryDue(acme, accountOf(request), found.order, found.place)) ? findAgain(acme, request, found) : found;
}

/** Only DNS shows control of a whole domain, and an address has no DNS zone (RFC 8738 §7). */
function challengeTypes({ type, value }: Authorization): ChallengeType[] {
  if (value.startsWith("*.")) return ["dns-01"];
  return type === "ip" ? ["http-01", "tls-alpn-01"] : ["http-01", "dns-01", "tls-alpn-01"];
}

function statusOf(acme: Acme, { order, authorization }: Found): string {
  const standing = standingOf(authorization);
  return (standing === "pending" || standing === "valid") && hasExpired(acme, order) ? "expired" : standing;
}

function challengeBody(acme: Acme, found: Found, type: ChallengeType, base: string): object {
  const { token, outcome } = found.authorization;
  const tried = outcome?.challenge === type ? outcome : undefined;
  const body = { type, url: `${base}/challenge/${found.order.id}/${found.place}/${type}`, token };
  const error = tried?.error ? JSON.parse(tried.error) : undefined;
  // §8.2: while it is tried again, it shows why the last attempt failed.
  if (challengeInProgress(found.authorization) === type && statusOf(acme, found) === "pending")
    return { ...body, status: "processing", error };
  if (tried === undefined) return { ...body, status: "pending" };
  return error ? { ...body, status: "invalid", error } : { ...body, status: "valid", validated: tried.at };
}

function retryAfter(acme: Acme, { authorization }: Found): Record<string, string> {
  return challengeInProgress(authorization) ? { "retry-after": `${secondsToNextAttempt(acme, authorization)}` } : {};
}

async function afterDeactivation(acme: Acme, request: Signed, found: Found): Promise<Found> {
  parseJson(DEACTIVATION, request.payload, "the payload");
  const deactivate = `INSERT INTO certwright_outcomes (order_id, place, status, at) VALUES (?, ?, 'deactivated', ?)
    ON CONFLICT (order_id, place) DO UPDATE SET status = 'deactivated' WHERE certwright_outcomes.status IN ('valid', 'processing')`;
  await acme.state.change(deactivate, found.order.id, found.place, acme.ca.authority.now().toISOString());
  return findAgain(acme, request, found);
}

export async function authorization(acme: Acme, request: Signed, id: string, placeText: string): Promise<Answer> {
  const act = request.payload === "" ? afterRetry : afterDeactivation;
  const found = await act(acme, request, await find(acme, request, id, placeText));
  const { type, value, outcome } = found.authorization;
  // §7.1.4: once it is decided, only the challenge that decided it.
  const decisive = outcome?.status === "processing" ? undefined : outcome?.challenge;
  const types = decisive ? [decisive] : challengeTypes(found.authorization);
  return {
    body: {
      identifier: { type, value: value.replace(/^\*\./, "") },
      status: statusOf(acme, found),
      expires: found.order.expires,
      challenges: types.map((each) => challengeBody(acme, found, each, request.base)),
      wildcard: value.startsWith("*.") || undefined,
    },
    headers: retryAfter(acme, found),
  };
}

async function afterAnswer(acme: Acme, request: Signed, found: Found, type: ChallengeType): Promise<Found> {
  parseJson(READY, request.payload, "the payload");
  if (standingOf(found.authorization) !== "pending") return found;
  if (hasExpired(acme, found.order)) throw new Problem("malformed", "the authorization has expired");
  await attemptNow(acme, accountOf(request), found, type);
  return findAgain(acme, request, found);
}

export async function challenge(
  acme: Acme,
  request: Signed,
  id: string,
  placeText: string,
  typeText: string,
): Promise<Answer> {
  const before = await find(acme, request, id, placeText);
  const type = challengeTypes(before.authorization).find((candidate) => candidate === typeText);
  if (type === undefined) throw notFound("challenge");
  const found = await (request.payload === "" ? afterRetry : afterAnswer)(acme, request, before, type);
  return {
    body: challengeBody(acme, found, type, request.base),
    headers: retryAfter(acme, found),
    link: `<${request.base}/authz/${id}/${found.place}>;rel="up"`,
  };
}
