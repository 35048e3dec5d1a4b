import type { Acme } from "./context.js";
import { isId, parseJson } from "./context.js";
import { type AccountKey, accountKeyOf, assertSigned, headerOf, JWS, storedKey, textOf } from "./jws.js";
import type { Nonces } from "./nonces.js";
import { Problem } from "./problem.js";

export interface Account {
  readonly id: string;
  readonly thumbprint: string;
  readonly jwk: string;
  readonly status: "valid" | "deactivated";
  /** JSON. */
  readonly contact: string;
  readonly binding: string | null;
  /** This JSON list and the profile are the bounds of its EAB key. */
  readonly names: string | null;
  readonly profile: string | null;
}

/** A request whose signature, URL and nonce have been checked. It is by an account or by a bare key, never both. */
export interface Signed {
  readonly account: Account | undefined;
  readonly key: AccountKey | undefined;
  /** Empty for POST-as-GET. */
  readonly payload: string;
  readonly url: string;
  /** What the URLs of the answer start with. */
  readonly base: string;
}

export async function authenticate(
  { state, settings }: Acme,
  nonces: Nonces,
  body: string,
  received: URL,
): Promise<Signed> {
  const jws = parseJson(JWS, body, "the request");
  const { alg, url, kid, jwk, nonce = "" } = headerOf(jws);
  const claimed = URL.canParse(url) ? new URL(url) : undefined;
  // Servers that share a database share their nonces, so a URL of any of them is as good as this one's.
  const isHere = claimed && (claimed.host === received.host || settings.names.includes(claimed.hostname));
  if (
    !isHere ||
    claimed.protocol !== "https:" ||
    claimed.pathname + claimed.search !== received.pathname + received.search
  ) {
    throw new Problem("unauthorized", "the url in the header is not the one that the request went to");
  }
  const id = kid?.split("/acme/account/")[1] ?? "";
  const [account] = isId(id) ? await state.select<Account>("SELECT * FROM certwright_accounts WHERE id = ?", id) : [];
  if (kid !== undefined && account === undefined) throw new Problem("accountDoesNotExist", "there is no such account");
  const key = account ? undefined : await accountKeyOf(jwk);
  await assertSigned(jws, key?.object ?? storedKey(account?.jwk ?? ""), alg);
  await nonces.use(nonce);
  if (account) assertActive(account);
  return { account, key, payload: textOf(jws.payload), url, base: `${received.origin}/acme` };
}

export function assertActive({ status }: Account): void {
  if (status !== "valid") throw new Problem("unauthorized", "the account is deactivated", { status: 401 });
}

export function accountOf({ account }: Signed): Account {
  if (account === undefined) throw new Problem("malformed", "this request needs a kid, not a jwk");
  return account;
}

export function assertOnlyReads({ payload }: Signed): void {
  if (payload !== "") throw new Problem("malformed", "this resource is only read, with an empty payload");
}
