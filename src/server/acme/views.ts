// What the operator is shown of accounts and EAB keys. No secret is among it.
import type { Database } from "../../ledger/sql/database.js";

/** One by its id, or up to `limit` that follow the id `after`. */
export type Page = { readonly id: string } | { readonly limit: number; readonly after?: string | undefined };

interface Bounds {
  /** Null for all that the server allows. */
  names: string[] | null;
  profile: string | null;
}

export interface KeyView extends Bounds {
  kid: string;
  label: string | null;
  status: "unused" | "used" | "expired" | "revoked";
  created: string | null;
  expires: string | null;
  revoked: string | null;
  account: string | null;
}

export interface AccountView extends Bounds {
  id: string;
  status: "valid" | "deactivated";
  contact: string[];
  created: string | null;
  thumbprint: string;
  eabKey: string | null;
  label: string | null;
  certificates: number;
  latestNames: string[];
}

export interface KeyRow {
  readonly id: string;
  readonly secret: string;
  /** The thumbprint that the account had when it registered. */
  readonly used_by: string | null;
  readonly label: string | null;
  /** A JSON list. */
  readonly names: string | null;
  readonly profile: string | null;
  readonly created: string | null;
  readonly expires: string | null;
  readonly revoked: string | null;
}

type ListedKey = KeyRow & Pick<KeyView, "account">;

interface ListedAccount extends Pick<AccountView, "id" | "status" | "created" | "thumbprint" | "label" | "profile"> {
  readonly contact: string;
  readonly names: string | null;
  readonly eab_key: string | null;
  readonly certificates: number | string;
  readonly latest: string | null;
}

/** `more` is further columns, which know the row as `own`. */
function selectPage<Row>(state: Database, table: string, more: string, page: Page): Promise<Row[]> {
  const select = `SELECT own.*, ${more} FROM`;
  if ("id" in page) return state.select(`${select} ${table} AS own WHERE id = ?`, page.id);
  const place = "coalesce(created, ''), id";
  const order = "ORDER BY coalesce(created, '') DESC, id DESC";
  const after = page.after === undefined ? [] : [page.after];
  const where = after.length === 0 ? "" : `WHERE (${place}) < (SELECT ${place} FROM ${table} WHERE id = ?)`;
  return state.select(
    `${select} (SELECT * FROM ${table} ${where} ${order} LIMIT ?) AS own ${order}`,
    ...after,
    page.limit,
  );
}

export function selectKeys(state: Database, page: Page): Promise<ListedKey[]> {
  const account = "(SELECT min(id) FROM certwright_accounts WHERE eab_key = own.id) AS account";
  return selectPage(state, "certwright_eab_keys", account, page);
}

export function selectAccounts(state: Database, page: Page): Promise<ListedAccount[]> {
  const finished = "FROM certwright_orders AS o WHERE o.account = own.id AND o.status = 'valid'";
  const more = `(SELECT label FROM certwright_eab_keys AS k WHERE k.id = own.eab_key) AS label,
    (SELECT count(*) ${finished}) AS certificates, (SELECT identifiers ${finished} ORDER BY o.expires DESC LIMIT 1) AS latest`;
  return selectPage(state, "certwright_accounts", more, page);
}

export function keyStatus({ revoked, used_by, expires }: KeyRow, now: Date): KeyView["status"] {
  if (revoked !== null) return "revoked";
  if (used_by !== null) return "used";
  return expires !== null && new Date(expires) <= now ? "expired" : "unused";
}

export function keyView(row: ListedKey, now: Date): KeyView {
  const { id: kid, label, profile, created, expires, revoked, account } = row;
  const names = JSON.parse(row.names ?? "null");
  return { kid, label, status: keyStatus(row, now), names, profile, created, expires, revoked, account };
}

export function accountView(row: ListedAccount): AccountView {
  const { id, status, created, thumbprint, label, profile } = row;
  return {
    id,
    status,
    contact: JSON.parse(row.contact),
    created,
    thumbprint,
    eabKey: row.eab_key,
    label,
    names: JSON.parse(row.names ?? "null"),
    profile,
    certificates: Number(row.certificates),
    latestNames: JSON.parse(row.latest ?? "[]").map(({ value }: { value: string }) => value),
  };
}
