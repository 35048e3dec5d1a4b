// `crl -gendelta`: a delta CRL (RFC 5280 §5.2.4) from two full ones.
import { crlNumberOf } from "../../authority/delta-crl.js";
import { CertwrightError, type Warn } from "../../base/errors.js";
import * as der from "../../der/writer.js";
import type { Digest } from "../../keys/algorithms.js";
import { chooseScheme } from "../../keys/signature.js";
import type { Signer } from "../../keys/signer.js";
import { type Crl, encodeCrlEntry, encodeCrlFields, entriesAsGiven, parseCrl } from "../../pki/crl.js";
import { ExtensionId, findExtension } from "../../pki/extension.js";
import { sameName } from "../../pki/name.js";
import { isSignedBy, sign } from "../../pki/signed.js";

export async function crlDifference(base: Crl, newer: Crl, signer: Signer, digest: Digest, warn: Warn): Promise<Crl> {
  const indicator = { oid: ExtensionId.deltaCrlIndicator, critical: true, value: der.integer(baseNumber(base, newer)) };
  if (![base, newer].every((crl) => isSignedBy(crl, signer.publicKey))) throw unfit("the key did not sign both");
  const inBase = new Set<bigint>();
  for (const { serial } of base.entries()) inBase.add(serial);
  const added: Buffer[] = [];
  for (const entry of newer.entries()) if (!inBase.has(entry.serial)) added.push(encodeCrlEntry(entry));
  const scheme = chooseScheme(signer.publicKey, { digest });
  if (scheme.digest?.weak) warn(`${digest.name} signatures can be forged; -sha256 is safe`);
  const fields = {
    ...newer,
    version: 2,
    innerAlgorithm: scheme.identifier,
    extensions: [indicator, ...newer.extensions],
  };
  return parseCrl(await sign(encodeCrlFields(fields, entriesAsGiven(added)), signer, scheme));
}

/** The base's CRL number, once it is clear that the two are of one series. */
function baseNumber(base: Crl, newer: Crl): bigint {
  const value = (crl: Crl, oid: string): string | undefined =>
    findExtension(crl.extensions, oid)?.value.toString("hex");
  const differs = (oid: string): boolean => value(base, oid) !== value(newer, oid);
  const [from, to] = [crlNumberOf(base), crlNumberOf(newer)];
  if ([base, newer].some((crl) => value(crl, ExtensionId.deltaCrlIndicator))) throw unfit("one is a delta CRL already");
  if (from === undefined || to === undefined) throw unfit("both need a CRL number");
  if (!sameName(base.issuer, newer.issuer) || differs(ExtensionId.authorityKeyIdentifier))
    throw unfit("their issuers differ");
  if (differs(ExtensionId.issuingDistributionPoint)) throw unfit("their issuingDistributionPoints differ");
  if (to <= from) throw unfit("the one after -gendelta must be the newer");
  return from;
}

function unfit(why: string): CertwrightError {
  return new CertwrightError("USAGE", `no delta CRL can be made from these two: ${why}`);
}
