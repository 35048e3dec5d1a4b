// External account binding (RFC 8555 §7.3.4). Each key admits one account.
import { randomBytes } from "node:crypto";
import { z } from "zod";
import type { Database } from "../../ledger/sql/database.js";
import { isId, newId, parseJson } from "./context.js";
import { type AccountKey, accountKeyOf, assertSigned, headerOf, type Jws, MAC_ALGORITHMS, textOf } from "./jws.js";
import { Problem } from "./problem.js";

export async function createBindingKey(state: Database): Promise<{ id: string; secret: string }> {
  // Both go on clients' command lines, where a leading dash would be taken for an option.
  const [id, secret] = [newId(), randomBytes(32).toString("base64url")].map((text) => text.replace(/^-/, "A")) as [
    string,
    string,
  ];
  await state.change("INSERT INTO certwright_eab_keys (id, secret) VALUES (?, ?)", id, secret);
  return { id, secret };
}

export async function claimBinding(state: Database, binding: Jws, url: string, key: AccountKey): Promise<void> {
  const { kid = "", nonce, url: boundUrl } = headerOf(binding, MAC_ALGORITHMS);
  const [row] = isId(kid)
    ? await state.select<{ secret: string }>("SELECT secret FROM certwright_eab_keys WHERE id = ?", kid)
    : [];
  if (row === undefined) throw new Problem("unauthorized", "the binding's key is not known");
  await assertSigned(binding, Buffer.from(row.secret, "base64url"));
  const bound = await accountKeyOf(
    parseJson(z.record(z.string(), z.unknown()), textOf(binding.payload), "the binding's payload"),
  );
  if (nonce !== undefined || boundUrl !== url || bound.thumbprint !== key.thumbprint)
    throw new Problem("malformed", "the binding is for another request or key");
  // By the key's thumbprint, so that the same client can try again after a failure.
  const claim =
    "UPDATE certwright_eab_keys SET used_by = ? WHERE id = ? AND (used_by IS NULL OR used_by = ?) RETURNING id";
  if ((await state.change(claim, key.thumbprint, kid, key.thumbprint)).length === 0)
    throw new Problem("unauthorized", "the binding's key has been used already");
}
