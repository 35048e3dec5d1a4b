import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from "node:fs";
import { basename } from "node:path";
import { systemCode } from "./failure.js";

/** Linux gives the first process namespace this fixed number. Only from there are all processes seen. */
const HOST_PROCESSES = "pid:[4026531836]";

/**
 * False only where it is certain that no process has `file` mounted by itself. It goes by the last part of the name,
 * since a wrong "yes" does no harm.
 */
export function mayBeMounted(file: string): boolean {
  const name = basename(file).replace(/[ \t\n\\]/g, (c) => `\\${c.charCodeAt(0).toString(8).padStart(3, "0")}`);
  try {
    if (readlinkSync("/proc/self/ns/pid") !== HOST_PROCESSES) return true;
    const processes = readdirSync("/proc").filter((entry) => /^\d+$/.test(entry));
    // With hidepid, other users' processes are not listed.
    if (!processes.includes("1")) return true;
    const seen = new Set<string>();
    return processes.some((id) => {
      const table = unseenMountTable(id, seen);
      return table.includes(`/${name} `) || table.includes(`/${name}//deleted `);
    });
  } catch {
    return true;
  }
}

/** The first line has a mount's number, which tells one table from another without reading all of it. */
function unseenMountTable(id: string, seen: Set<string>): string {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(`/proc/${id}/mountinfo`, "r");
    const buffer = Buffer.allocUnsafe(16);
    const start = buffer.toString("latin1", 0, readSync(descriptor, buffer));
    if (seen.has(start)) return "";
    const table = readFileSync(`/proc/${id}/mountinfo`, "utf8");
    seen.add(start);
    return table;
  } catch (error) {
    // The process has ended.
    if (["ENOENT", "ESRCH", "EINVAL"].includes(systemCode(error) ?? "")) return "";
    throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
