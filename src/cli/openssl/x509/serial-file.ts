// The file in which `x509 -CA` keeps the last serial that it used.
import { extname } from "node:path";
import { randomSerial } from "../../../authority/draft.js";
import { CertwrightError } from "../../../base/errors.js";
import { quoted } from "../../../base/text.js";
import { writeFiles } from "../../../io/write.js";
import { withLock } from "../../../ledger/lock.js";
import { exists, formatCounter, readCounter } from "../../../ledger/text/small-files.js";
import type { X509Options } from "./options.js";

/** A serial that no other run gets. It is on disk before any certificate bears it. */
export async function takeSerial(caPath: string, { CAserial, CAcreateserial }: X509Options): Promise<bigint> {
  const path = CAserial ?? `${caPath.slice(0, caPath.length - extname(caPath).length)}.srl`;
  if (!CAcreateserial && CAserial === undefined && !exists(path)) return randomSerial();
  return withLock(path, async () => {
    const last = readCounter(path) ?? (CAcreateserial ? randomSerial() : undefined);
    if (last === undefined) {
      throw new CertwrightError("LEDGER", `the serial file ${quoted(path)} is ${exists(path) ? "empty" : "missing"}`, {
        hint: "-CAcreateserial starts one",
      });
    }
    writeFiles({ path, data: formatCounter(last + 1n) });
    return last + 1n;
  });
}
