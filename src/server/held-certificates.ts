// Server certificates whose key is in one process's memory alone. They are revoked once that process is gone.
import { readFileSync, readlinkSync } from "node:fs";
import { entryWithSerial } from "../authority/status.js";
import { numberToHex } from "../base/hex.js";
import { revokeWithRenewals } from "../ca/revocation.js";
import { addSeconds } from "../der/time.js";
import type { Service } from "./service.js";

const ROW_START = "holder of ";
/** Far longer than a database is likely to be out of a running server's reach. */
const SILENT_SECONDS = 86_400;

type Stores = Pick<Service, "ca" | "state">;

interface Holder {
  readonly seen: string;
  readonly pid: number;
  readonly pidSpace?: string | undefined;
}

/** Says that this process still uses the certificate. */
export async function noteHeld({ ca, state }: Stores, serial: bigint): Promise<void> {
  const holder: Holder = { seen: ca.authority.now().toISOString(), pid: process.pid, pidSpace: ownPidSpace() };
  await state.change(
    "INSERT INTO certwright_secrets (name, value) VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
    ROW_START + numberToHex(serial),
    JSON.stringify(holder),
  );
}

export async function revokeHeld({ ca, state }: Stores, serial: bigint): Promise<void> {
  const entry = await ca.authority.ledger.read((view) => entryWithSerial(view, serial));
  if (entry?.status === "valid") await revokeWithRenewals(ca, serial, "superseded");
  await state.change("DELETE FROM certwright_secrets WHERE name = ?", ROW_START + numberToHex(serial));
}

export async function revokeAbandoned(stores: Stores): Promise<void> {
  const query = "SELECT name, value FROM certwright_secrets WHERE name LIKE ?";
  for (const { name, value } of await stores.state.select<{ name: string; value: string }>(query, `${ROW_START}%`)) {
    if (isGone(JSON.parse(value), stores.ca.authority.now()))
      await revokeHeld(stores, BigInt(`0x${name.slice(ROW_START.length)}`));
  }
}

function isGone({ seen, pid, pidSpace }: Holder, now: Date): boolean {
  if (new Date(seen) < addSeconds(now, -SILENT_SECONDS)) return true;
  if (pidSpace === undefined || pidSpace !== ownPidSpace()) return false;
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/** Where a process id means the same process. A host's name would not do, since containers and clones share those. */
function ownPidSpace(): string | undefined {
  try {
    return `${readFileSync("/proc/sys/kernel/random/boot_id", "latin1").trim()} ${readlinkSync("/proc/self/ns/pid")}`;
  } catch {
    return undefined;
  }
}
