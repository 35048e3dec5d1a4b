// An order, and the outcome of each of its authorizations. An authorization without an outcome is pending.

import type { Identifier } from "../../ca/profiles/allow-list.js";
import { ownAccount } from "./accounts.js";
import type { Signed } from "./authenticate.js";
import type { Acme } from "./context.js";
import { isId } from "./ids.js";
import { notFound } from "./problem.js";
import type { ChallengeType } from "./validation.js";

export interface OrderRow {
  readonly id: string;
  readonly account: string;
  /** "Ready", and "invalid" for want of an authorization or of time, are worked out and not stored. */
  readonly status: "pending" | "processing" | "valid" | "invalid";
  readonly expires: string;
  /** JSON: each identifier with its challenge token. */
  readonly identifiers: string;
  readonly replaces: string | null;
  readonly replaced_serial: string | null;
  /** Null in an order from the first release. */
  readonly profile: string | null;
  /** Both or neither, as the client asked for a `notAfter`. */
  readonly not_before: string | null;
  readonly not_after: string | null;
  /** Chosen when the order is finalized, and before anything is signed. */
  readonly serial: string | null;
  readonly public_key: string | null;
  readonly common_name: string | null;
  /** When a server last took the signing on. */
  readonly claimed: string | null;
  readonly error: string | null;
}

export interface Outcome {
  readonly place: number;
  /** "Processing" has failed so far, and is tried again. */
  readonly status: "processing" | "valid" | "invalid" | "deactivated";
  readonly challenge: ChallengeType | null;
  /** The latest attempt. */
  readonly at: string;
  /** A failure from then on is final. */
  readonly retry_until: string | null;
  readonly error: string | null;
}

export interface Authorization extends Identifier {
  readonly token: string;
  readonly outcome: Outcome | undefined;
}

export interface Order extends OrderRow {
  readonly authorizations: readonly Authorization[];
}

export function orderOf(row: OrderRow, outcomes: readonly Outcome[]): Order {
  const identifiers = JSON.parse(row.identifiers) as Omit<Authorization, "outcome">[];
  return {
    ...row,
    authorizations: identifiers.map((identifier, place) => ({
      ...identifier,
      outcome: outcomes.find((outcome) => outcome.place === place),
    })),
  };
}

type JoinedRow = OrderRow &
  Omit<Outcome, "status" | "error"> & { outcome: Outcome["status"] | null; fault: string | null };

const ORDER_WITH_OUTCOMES = `SELECT o.*, place, r.status AS outcome, challenge, at, retry_until, r.error AS fault
  FROM certwright_orders AS o LEFT JOIN certwright_outcomes AS r ON order_id = id WHERE id = ?`;

export async function findOrder({ state }: Acme, id: string): Promise<Order | undefined> {
  const rows = isId(id) ? await state.select<JoinedRow>(ORDER_WITH_OUTCOMES, id) : [];
  const outcomes = rows.flatMap(({ place, outcome, challenge, at, retry_until, fault }) =>
    outcome === null ? [] : [{ place, status: outcome, challenge, at, retry_until, error: fault }],
  );
  return rows[0] && orderOf(rows[0], outcomes);
}

export async function ownOrder(acme: Acme, request: Signed, id: string): Promise<Order> {
  const order = await findOrder(acme, id);
  if (order === undefined) throw notFound("order");
  ownAccount(request, order.account);
  return order;
}

export function hasExpired({ ca }: Acme, { expires }: OrderRow): boolean {
  return expires <= ca.authority.now().toISOString();
}

export function standingOf({ outcome }: Authorization): "pending" | "valid" | "invalid" | "deactivated" {
  return outcome === undefined || outcome.status === "processing" ? "pending" : outcome.status;
}

export function statusOf(acme: Acme, order: Order): OrderRow["status"] | "ready" {
  if (order.status !== "pending") return order.status;
  const states = order.authorizations.map(standingOf);
  if (hasExpired(acme, order) || states.includes("invalid") || states.includes("deactivated")) return "invalid";
  return states.includes("pending") ? "pending" : "ready";
}
