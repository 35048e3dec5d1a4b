import type { CertifiedAuthority } from "../../../authority/authority.js";
import { issueCrl } from "../../../authority/crl.js";
import { crlRules, SECONDS_PER_HOUR } from "../../../authority/crl-rules.js";
import { LIMITS } from "../../../base/limits.js";
import { publishCrl } from "../../../ca/publishing/publish-crl.js";
import type { CaSection } from "../../../config/ca-section.js";
import { SECONDS_PER_DAY } from "../../../der/time.js";
import { decodeCrl } from "../../../pki/crl.js";
import { load, outputPath } from "../../files.js";
import { note } from "../../terminal.js";
import { warnUnused } from "../common-options.js";
import type { CaArguments } from "./options.js";

export async function makeCrl(authority: CertifiedAuthority, section: CaSection, given: CaArguments): Promise<void> {
  const { options, order } = given;
  const { crldays = 0, crlhours = 0, crlsec = 0 } = options;
  const seconds = crldays * SECONDS_PER_DAY + crlhours * SECONDS_PER_HOUR + crlsec;
  if (options.crl_nextupdate) warnUnused(order, ["crldays", "crlhours", "crlsec"], "with -crl_nextupdate");
  const rules = crlRules(authority, section, {
    digest: options.md,
    signatureOptions: options.sigopt,
    extensions: options.crlexts,
    thisUpdate: options.crl_lastupdate,
    nextUpdate: options.crl_nextupdate ?? (seconds || undefined),
  });
  const base = options.crl_delta === undefined ? undefined : load(options.crl_delta, decodeCrl, LIMITS.crlFileBytes);
  if (options.verbose) note("making CRL");
  await publishCrl(outputPath(options.out), () => issueCrl(authority, rules, base));
}
