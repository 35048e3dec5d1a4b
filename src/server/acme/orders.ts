// RFC 8555 §7.4, with the `profile` of draft-ietf-acme-profiles.
import { z } from "zod";
import { addSeconds, SECONDS_PER_DAY } from "../../der/time.js";
import { ownAccount } from "./accounts.js";
import { accountOf, assertOnlyReads, type Signed } from "./authenticate.js";
import { type Acme, type Answer, parseJson } from "./context.js";
import { checkedIdentifiers } from "./identifiers.js";
import { isId, newId } from "./ids.js";
import { findOrder, type Order, type OrderRow, orderOf, statusOf } from "./order-store.js";
import { Problem } from "./problem.js";
import { checkedReplaces } from "./replaces.js";
import { permitted, termsFor } from "./terms.js";
import { spanUntil } from "./validity.js";

const NEW_ORDER = z.object({
  identifiers: z
    .array(z.object({ type: z.string(), value: z.string().max(255) }))
    .min(1)
    .max(100),
  notBefore: z.string().nullish(),
  notAfter: z.string().nullish(),
  profile: z.string().max(256).nullish(),
  replaces: z.string().max(256).nullish(),
});

const PAGE = 100;

export function orderAnswer(acme: Acme, order: Order, { base }: Signed, code = 200): Answer {
  const { id, expires, authorizations, replaces } = order;
  const status = statusOf(acme, order);
  const error = order.error ?? authorizations.find(({ outcome }) => outcome?.status === "invalid")?.outcome?.error;
  const body = {
    status,
    expires,
    identifiers: authorizations.map(({ type, value }) => ({ type, value })),
    authorizations: authorizations.map((_, place) => `${base}/authz/${id}/${place}`),
    finalize: `${base}/order/${id}/finalize`,
    certificate: status === "valid" ? `${base}/certificate/${order.serial}` : undefined,
    replaces: replaces ?? undefined,
    profile: order.profile ?? undefined,
    notAfter: order.not_after?.replace(".000", ""),
    error: error ? JSON.parse(error) : undefined,
  };
  return {
    status: code,
    body,
    headers: { location: `${base}/order/${id}`, ...(status === "processing" && { "retry-after": "1" }) },
  };
}

export async function newOrder(acme: Acme, request: Signed): Promise<Answer> {
  const account = accountOf(request);
  const asked = parseJson(NEW_ORDER, request.payload, "the payload");
  const terms = termsFor(acme, account, asked.profile);
  if (asked.notBefore)
    throw new Problem("malformed", "a certificate starts with its order, so notBefore is not accepted");
  const identifiers = checkedIdentifiers(asked.identifiers);
  const names = identifiers.map(({ value }) => value);
  permitted(() => acme.gate.assertNames(terms, names));
  const span = asked.notAfter ? spanUntil(acme, terms, asked.notAfter) : undefined;
  const replaced = asked.replaces ? await checkedReplaces(acme, account.id, identifiers, asked.replaces) : null;

  const tomorrow = addSeconds(acme.ca.authority.now(), SECONDS_PER_DAY).toISOString();
  const insert = `INSERT INTO certwright_orders (id, account, status, expires, identifiers, replaces, replaced_serial, profile, not_before, not_after)
    VALUES (?, ?, 'pending', ?, ?, ?, ?, ?, ?, ?) RETURNING *`;
  const [row] = await acme.state.changeUnflushed<OrderRow>(
    insert,
    newId(),
    account.id,
    span?.not_after && span.not_after < tomorrow ? span.not_after : tomorrow,
    JSON.stringify(identifiers.map((identifier) => ({ ...identifier, token: newId() }))),
    asked.replaces || null,
    replaced,
    terms.rules.name,
    span?.not_before ?? null,
    span?.not_after ?? null,
  );
  return orderAnswer(acme, orderOf(row as OrderRow, []), request, 201);
}

export async function listOrders(acme: Acme, request: Signed, account: string, after: string): Promise<Answer> {
  ownAccount(request, account);
  assertOnlyReads(request);
  const query = `SELECT id FROM certwright_orders WHERE account = ? AND id > ? ORDER BY id LIMIT ${PAGE}`;
  const rows = await acme.state.select<{ id: string }>(query, account, isId(after) ? after : "");
  const orders: string[] = [];
  for (const { id } of rows) {
    const order = await findOrder(acme, id);
    if (order && statusOf(acme, order) !== "invalid") orders.push(`${request.base}/order/${id}`);
  }
  const last = rows[PAGE - 1];
  return {
    body: { orders },
    ...(last && { link: `<${request.base}/account/${account}/orders?after=${last.id}>;rel="next"` }),
  };
}
