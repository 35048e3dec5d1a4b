// The TLS ports of the servers that share a database. They share their nonces too, so a client may mix their URLs.
import { addSeconds } from "../der/time.js";
import type { Database } from "../ledger/sql/database.js";

/** Long enough for a client to finish an order whose server has died. */
const REMEMBERED_SECONDS = 3600;

export async function notePort(state: Database, port: number, now: Date): Promise<void> {
  await state.changeUnflushed(
    "INSERT INTO certwright_ports (port, seen) VALUES (?, ?) ON CONFLICT (port) DO UPDATE SET seen = excluded.seen",
    port,
    now.toISOString(),
  );
}

export async function isServedPort(state: Database, port: number, now: Date): Promise<boolean> {
  const since = addSeconds(now, -REMEMBERED_SECONDS).toISOString();
  return (await state.select("SELECT 1 FROM certwright_ports WHERE port = ? AND seen > ?", port, since)).length > 0;
}
