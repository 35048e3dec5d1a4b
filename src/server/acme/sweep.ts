import { addSeconds, SECONDS_PER_DAY } from "../../der/time.js";
import type { Database } from "../../ledger/sql/database.js";

/** A finished order says who may revoke and replace its certificate, so it stays this long, and until that has ended. */
const FINISHED_ORDER_DAYS = 830;

export async function sweep(state: Database, now: Date): Promise<void> {
  const ago = (days: number): string => addSeconds(now, -days * SECONDS_PER_DAY).toISOString();
  const stale = `SELECT id FROM certwright_orders WHERE expires < ?
    AND (serial IS NULL OR (expires < ? AND coalesce(certificate_ends, '') < ?))`;
  const times = [ago(1), ago(FINISHED_ORDER_DAYS), ago(1)];
  // An hour's grace, so that a server whose clock is behind cannot accept a nonce that has been forgotten.
  await state.change("DELETE FROM certwright_used_nonces WHERE expires < ?", ago(1 / 24));
  await state.change(`DELETE FROM certwright_outcomes WHERE order_id IN (${stale})`, ...times);
  await state.change(`DELETE FROM certwright_orders WHERE id IN (${stale})`, ...times);
}
