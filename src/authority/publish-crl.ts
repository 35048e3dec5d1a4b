import { pemPieces } from "../der/pem.js";
import { assertWritable, isStream, writeFiles } from "../io/write.js";
import { withLock } from "../ledger/lock.js";
import type { Crl } from "../pki/crl.js";

/** Makes a CRL and writes it as PEM. The file has a lock of its own, so that an older CRL never lands on a newer one. */
export async function publishCrl(path: string, make: () => Promise<Crl>): Promise<Crl> {
  const publish = async (): Promise<Crl> => {
    const crl = await make();
    writeFiles({ path, data: pemPieces("X509 CRL", crl.der) });
    return crl;
  };
  assertWritable(path);
  return isStream(path) ? publish() : withLock(path, publish);
}
