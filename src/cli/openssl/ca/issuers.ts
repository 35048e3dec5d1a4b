import { Issuers } from "../../../ca/issuers/issuers.js";
import { readableIssuers } from "../../../ca/ledger-binding.js";
import { StateFolder } from "../../../ca/state-folder.js";
import type { CaSection } from "../../../config/ca-section.js";
import { isSqlLedger } from "../../../ledger/location.js";
import type { Certificate } from "../../../pki/certificate.js";
import { warn } from "../../terminal.js";

/** The CA's issuers, with `certificate` as the current one. `-cert` may name any. */
export function issuersWith(section: CaSection, certificate: Certificate): Issuers {
  const state = StateFolder.of(section);
  const configured = readableIssuers(section, state);
  const isConfigured = configured?.current.certificate.der.equals(certificate.der) === true;
  const issuers =
    configured && isConfigured ? configured : new Issuers(section, state, [certificate], configured?.current);
  // Scripts give one text index to many CAs, as OpenSSL lets them.
  const warning = isConfigured || isSqlLedger(section.ledgerLocation.database) ? issuers.newIssuerWarning : undefined;
  if (warning !== undefined) warn(warning);
  return issuers;
}
