import type { LedgerLocation } from "../config/ca-section.js";
import type { Ledger } from "./ledger.js";
import { openTextLedger } from "./text/text-ledger.js";

export async function openLedger({ database, ...files }: LedgerLocation): Promise<Ledger> {
  return openTextLedger({ index: database, ...files });
}

export function isSqlLedger(database: string): boolean {
  return /^(?:sqlite:|postgres(?:ql)?:\/\/)/i.test(database);
}
