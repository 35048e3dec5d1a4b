// Trying a challenge, and trying it again (RFC 8555 §8.2). Each attempt is made while a request of the client's waits,
// and when the next is due stands in the database. So any server can make it, and none has work left when it stops.
import { addSeconds } from "../../der/time.js";
import type { Account } from "./authenticate.js";
import type { Acme } from "./context.js";
import { type Authorization, hasExpired, type Order, type Outcome } from "./order-store.js";
import { Problem } from "./problem.js";
import { type ChallengeType, validateChallenge } from "./validation.js";

/** Well within the minute after which the least patient clients give up, without showing the error. */
const RETRY_WINDOW_SECONDS = 20;
const RETRY_SECONDS = 5;
/** Between attempts that the client asks for by answering again. */
const LEAST_PAUSE_SECONDS = 1;
const MOST_AT_ONCE = 256;

export interface Found {
  readonly order: Order;
  readonly place: number;
  readonly authorization: Authorization;
}

/** By challenge token. It only spares connections: the outcome that counts is the one in the database. */
const underWay = new Map<string, { readonly type: ChallengeType; readonly done: Promise<void> }>();

/** The challenge that is `processing`, if any. */
export function challengeInProgress({ token, outcome }: Authorization): ChallengeType | undefined {
  if (outcome === undefined) return underWay.get(token)?.type;
  return outcome.status === "processing" ? (outcome.challenge ?? undefined) : undefined;
}

function dueTime({ at, retry_until: until }: Outcome): Date {
  const usual = addSeconds(new Date(at), RETRY_SECONDS);
  return until !== null && at < until && new Date(until) < usual ? new Date(until) : usual;
}

export function secondsToNextAttempt({ ca }: Acme, { outcome }: Authorization): number {
  const wait = outcome ? dueTime(outcome).getTime() - ca.authority.now().getTime() : 0;
  return Math.max(1, Math.ceil(wait / 1000));
}

/** The client says that it is ready, for the first time or again. */
export async function attemptNow(acme: Acme, account: Account, found: Found, type: ChallengeType): Promise<void> {
  const { token, outcome } = found.authorization;
  const busy = (why: string, seconds: number): Problem =>
    new Problem("rateLimited", why, { headers: { "retry-after": `${seconds}` } });
  const earlier = underWay.get(token);
  const isTooSoon = outcome && acme.ca.authority.now() < addSeconds(new Date(outcome.at), LEAST_PAUSE_SECONDS);
  if (earlier !== undefined || isTooSoon) {
    if ((earlier?.type ?? outcome?.challenge) !== type)
      throw busy("another challenge of this authorization is being tried", LEAST_PAUSE_SECONDS);
    return earlier?.done;
  }
  if (underWay.size >= MOST_AT_ONCE) throw busy("too many validations are under way", RETRY_SECONDS);
  return start(acme, account, found, type);
}

/** For a client that looks at an order or a part of it. Says whether anything was tried. */
export async function retryDue(acme: Acme, account: Account, order: Order, onlyPlace?: number): Promise<boolean> {
  const attempts: Promise<void>[] = [];
  for (const [place, authorization] of order.authorizations.entries()) {
    const { token, outcome } = authorization;
    if (outcome?.status !== "processing" || outcome.challenge === null || (onlyPlace ?? place) !== place) continue;
    const isDue = dueTime(outcome) <= acme.ca.authority.now() && !hasExpired(acme, order);
    if (isDue && !underWay.has(token) && underWay.size < MOST_AT_ONCE)
      attempts.push(start(acme, account, { order, place, authorization }, outcome.challenge));
  }
  // None may outlive the request, even if another one fails.
  await Promise.allSettled(attempts);
  await Promise.all(attempts);
  return attempts.length > 0;
}

function start(acme: Acme, account: Account, found: Found, type: ChallengeType): Promise<void> {
  const { token } = found.authorization;
  const done = attempt(acme, account, found, type).finally(() => underWay.delete(token));
  underWay.set(token, { type, done });
  return done;
}

/** Of the servers that find the same attempt due, one gets it. */
async function claim({ state }: Acme, { order, place }: Found, last: Outcome, now: Date): Promise<boolean> {
  const update =
    "UPDATE certwright_outcomes SET at = ? WHERE order_id = ? AND place = ? AND status = 'processing' AND at = ? RETURNING place";
  return (await state.changeUnflushed(update, now.toISOString(), order.id, place, last.at)).length > 0;
}

async function attempt(acme: Acme, { thumbprint }: Account, found: Found, type: ChallengeType): Promise<void> {
  const { settings, state, observer } = acme;
  const { now } = acme.ca.authority;
  const { order, place, authorization } = found;
  const { token, outcome: last } = authorization;
  if (last !== undefined && !(await claim(acme, found, last, now()))) return;
  const until = last?.retry_until ?? addSeconds(now(), RETRY_WINDOW_SECONDS).toISOString();
  const problem = await validateChallenge(type, authorization, `${token}.${thumbprint}`, settings);
  const at = now().toISOString();
  const isOver = problem?.extras.isFinal || at >= until;
  const status = problem === undefined ? "valid" : isOver ? "invalid" : "processing";
  observer.validations.inc({ type, result: status === "processing" ? "retried" : status });
  if (problem)
    observer.log.warn({ name: authorization.value, type, detail: problem.message, status }, "a challenge failed");
  // The first final outcome stands, and so does the first end of the retries.
  const record = `INSERT INTO certwright_outcomes (order_id, place, status, challenge, at, error, retry_until) VALUES (?, ?, ?, ?, ?, ?, ?)
    ON CONFLICT (order_id, place) DO UPDATE SET status = excluded.status, challenge = excluded.challenge, at = excluded.at, error = excluded.error
    WHERE certwright_outcomes.status = 'processing'`;
  const error = problem ? JSON.stringify(problem) : null;
  await state.changeUnflushed(record, order.id, place, status, type, at, error, until);
}
