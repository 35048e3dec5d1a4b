// External account binding (RFC 8555 §7.3.4). Each EAB key admits one account, which takes on its bounds.
import { z } from "zod";
import type { Connection, Database } from "../../ledger/sql/database.js";
import { parseJson } from "./context.js";
import { isId } from "./ids.js";
import { type AccountKey, accountKeyOf, assertSigned, headerOf, type Jws, MAC_ALGORITHMS, textOf } from "./jws.js";
import { Problem } from "./problem.js";
import { type KeyRow, keyStatus } from "./views.js";

const WITH_ID = "SELECT * FROM certwright_eab_keys WHERE id = ?";

/** Gives the id of the EAB key, whose secret the client has shown that it holds. */
export async function verifyBinding(state: Database, binding: Jws, url: string, key: AccountKey): Promise<string> {
  const { kid = "", nonce, url: boundUrl } = headerOf(binding, MAC_ALGORITHMS);
  const [row] = isId(kid) ? await state.select<KeyRow>(WITH_ID, kid) : [];
  if (row === undefined) throw new Problem("unauthorized", "the EAB key is not known");
  await assertSigned(binding, Buffer.from(row.secret, "base64url"));
  const bound = await accountKeyOf(
    parseJson(z.record(z.string(), z.unknown()), textOf(binding.payload), "the binding's payload"),
  );
  if (nonce !== undefined || boundUrl !== url || bound.thumbprint !== key.thumbprint)
    throw new Problem("malformed", "the binding is for another request or key");
  return kid;
}

/** In the transaction that makes the account, so that a revocation comes before both or after both. */
export async function spendKey(connection: Connection, kid: string, key: AccountKey, now: Date): Promise<KeyRow> {
  const [row] = await connection.query<KeyRow>(WITH_ID, kid);
  const status = row ? keyStatus(row, now) : "not known";
  if (row === undefined || status !== "unused")
    throw new Problem("unauthorized", `the EAB key ${status === "used" ? "has been used already" : `is ${status}`}`);
  await connection.query("UPDATE certwright_eab_keys SET used_by = ? WHERE id = ?", key.thumbprint, kid);
  return row;
}
