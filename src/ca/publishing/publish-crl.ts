import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { CaSection } from "../../config/ca-section.js";
import { pemPieces } from "../../der/pem.js";
import { assertWritable, isStream, writeFiles } from "../../io/write.js";
import { withLock } from "../../ledger/lock.js";
import type { Crl } from "../../pki/crl.js";

/** Makes a CRL and writes it. The file has a lock of its own, so that an older CRL never lands on a newer one. */
export async function publishCrl(path: string, make: () => Promise<Crl>, format: "PEM" | "DER" = "PEM"): Promise<Crl> {
  const publish = async (): Promise<Crl> => {
    const crl = await make();
    writeFiles({ path, data: format === "DER" ? crl.der : pemPieces("X509 CRL", crl.der) });
    return crl;
  };
  assertWritable(path);
  return isStream(path) ? publish() : withLock(path, publish);
}

/** The CRL file that is there: the configured one, CA.pl's, or one beside the certificate. Sample settings name files that nothing makes. */
export function usualCrlPath(section: CaSection): string | undefined {
  const home = dirname(section.certificatePath);
  const candidates = [section.path("crl"), join(section.path("crl_dir") ?? join(home, "crl"), "crl.pem")];
  // A second CA's certificate may share the folder, so only the default CA claims the file there.
  const isDefaultCa = section.config.get("ca", "default_ca")?.value === section.name;
  return [...candidates, isDefaultCa ? join(home, "crl.pem") : undefined].find(
    (path) => path !== undefined && existsSync(path),
  );
}
