// RFC 8555 §7.4, with the IP identifiers of RFC 8738 and the `replaces` of RFC 9773.
import { z } from "zod";
import type { Identifier } from "../../ca/profiles/allow-list.js";
import { addSeconds, SECONDS_PER_DAY } from "../../der/time.js";
import { parseIpAddress } from "../../pki/ip-address.js";
import { formatIpAddress, isHostName } from "../../pki/typed-names.js";
import { lowerAscii } from "../../pki/validation/identity.js";
import { ownAccount } from "./accounts.js";
import { accountOf, assertOnlyReads, type Signed } from "./authenticate.js";
import { type Acme, type Answer, parseJson } from "./context.js";
import { isId, newId } from "./ids.js";
import { findOrder, type Order, type OrderRow, orderOf, statusOf } from "./order-store.js";
import { Problem } from "./problem.js";
import { serialInRenewalId } from "./renewal-info.js";

const NEW_ORDER = z.object({
  identifiers: z
    .array(z.object({ type: z.string(), value: z.string().max(255) }))
    .min(1)
    .max(100),
  notBefore: z.string().nullish(),
  notAfter: z.string().nullish(),
  replaces: z.string().max(256).nullish(),
});

const PAGE = 100;

export function orderAnswer(acme: Acme, order: Order, { base }: Signed, code = 200): Answer {
  const { id, expires, authorizations, replaces, error } = order;
  const status = statusOf(acme, order);
  const body = {
    status,
    expires,
    identifiers: authorizations.map(({ type, value }) => ({ type, value })),
    authorizations: authorizations.map((_, place) => `${base}/authz/${id}/${place}`),
    finalize: `${base}/order/${id}/finalize`,
    certificate: status === "valid" ? `${base}/certificate/${order.serial}` : undefined,
    replaces: replaces ?? undefined,
    error: error === null ? undefined : JSON.parse(error),
  };
  return {
    status: code,
    body,
    headers: { location: `${base}/order/${id}`, ...(status === "processing" && { "retry-after": "1" }) },
  };
}

export async function newOrder(acme: Acme, request: Signed): Promise<Answer> {
  const account = accountOf(request);
  if (acme.settings.requireEab && account.binding === null) {
    throw new Problem(
      "externalAccountRequired",
      "this account is from before bindings were required; register a new one",
    );
  }
  const { identifiers: asked, notBefore, notAfter, replaces } = parseJson(NEW_ORDER, request.payload, "the payload");
  if (notBefore || notAfter)
    throw new Problem("malformed", "the CA sets the validity, so notBefore and notAfter are not accepted");
  const identifiers = [
    ...new Map(asked.map(checkedIdentifier).map((identifier) => [identifier.value, identifier])).values(),
  ];
  assertAllowed(acme, identifiers);
  const replaced = replaces ? serialInRenewalId(acme, replaces) : null;
  if (replaced) await assertReplaceable(acme, account.id, identifiers, replaced);

  const expires = addSeconds(acme.ca.authority.now(), SECONDS_PER_DAY).toISOString();
  const stored = JSON.stringify(identifiers.map((identifier) => ({ ...identifier, token: newId() })));
  const insert =
    "INSERT INTO certwright_orders (id, account, status, expires, identifiers, replaces, replaced_serial) VALUES (?, ?, 'pending', ?, ?, ?, ?) RETURNING *";
  const [row] = await acme.state.changeUnflushed<OrderRow>(
    insert,
    newId(),
    account.id,
    expires,
    stored,
    replaces || null,
    replaced,
  );
  return orderAnswer(acme, orderOf(row as OrderRow, []), request, 201);
}

function checkedIdentifier({ type, value }: { type: string; value: string }): Identifier {
  if (type !== "dns" && type !== "ip") throw new Problem("unsupportedIdentifier", "an identifier's type is dns or ip");
  const address = type === "ip" ? parseIpAddress(value) : undefined;
  if (address && /^::ffff:[\d.]+$/.test(formatIpAddress(address)))
    throw new Problem("rejectedIdentifier", "write an IPv4 address as IPv4");
  if (address === undefined && !(type === "dns" && isHostName(value)))
    throw new Problem("rejectedIdentifier", `${JSON.stringify(value)} is not valid as ${type}`);
  return { type, value: address ? formatIpAddress(address) : lowerAscii(value) };
}

export function assertAllowed({ settings }: Acme, identifiers: readonly Identifier[]): void {
  const refused = identifiers.filter((identifier) => !settings.allow?.allows(identifier));
  if (refused.length === 0) return;
  const detail = (names: readonly Identifier[]): string =>
    `this CA does not issue for ${names.map(({ value }) => value).join(", ")}`;
  const subproblems = refused.map(
    ({ type, value }) =>
      new Problem("rejectedIdentifier", detail([{ type, value }]), { members: { identifier: { type, value } } }),
  );
  throw new Problem("rejectedIdentifier", detail(refused), { members: { subproblems } });
}

/** RFC 9773 §5. */
async function assertReplaceable(
  acme: Acme,
  account: string,
  identifiers: readonly Identifier[],
  serial: string,
): Promise<void> {
  const [old] = await acme.state.select<OrderRow>("SELECT * FROM certwright_orders WHERE serial = ?", serial);
  if (old?.account !== account)
    throw new Problem("unauthorized", "the certificate to replace is not one of this account's");
  const shared = orderOf(old, []).authorizations.some((earlier) =>
    identifiers.some(({ value }) => value === earlier.value),
  );
  if (!shared) throw new Problem("malformed", "the certificate to replace has none of these identifiers");
  const rivals = await acme.state.select(
    "SELECT id FROM certwright_orders WHERE replaced_serial = ? AND status IN ('processing', 'valid')",
    serial,
  );
  if (rivals.length > 0) throw alreadyReplaced();
}

export function alreadyReplaced(): Problem {
  return new Problem("alreadyReplaced", "that certificate has been replaced already");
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
