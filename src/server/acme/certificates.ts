// Download and revocation (RFC 8555 §7.4.2 and §7.6).
import { z } from "zod";
import { revokeWithRenewals } from "../../authority/everyday/revocation.js";
import { CertwrightError, unlessMalformed } from "../../base/errors.js";
import { numberToHex } from "../../base/hex.js";
import { publicKeyOf, sameKey } from "../../keys/public-key.js";
import { type Certificate, certificatePem, parseCertificate } from "../../pki/certificate.js";
import { REASON_CODES, type RevocationReason } from "../../pki/revocation.js";
import { typedName } from "../../pki/typed-names.js";
import { traitsOf } from "../../pki/validation/traits.js";
import { accountOf, assertOnlyReads, type Signed } from "./authenticate.js";
import { type Acme, type Answer, parseJson } from "./context.js";
import { notFound, Problem } from "./problem.js";
import { archivedCertificate } from "./renewal-info.js";

const REVOCATION = z.object({ certificate: z.base64url(), reason: z.number().nullish() });

/** The others are the CA's to give, not a holder's. */
const HOLDERS_REASONS: readonly RevocationReason[] = [
  "unspecified",
  "keyCompromise",
  "affiliationChanged",
  "superseded",
  "cessationOfOperation",
];

async function isOrderedBy({ state }: Acme, account: string, serial: string): Promise<boolean> {
  return (
    (await state.select("SELECT id FROM certwright_orders WHERE serial = ? AND account = ?", serial, account)).length >
    0
  );
}

export async function download(acme: Acme, request: Signed, serial: string): Promise<Answer> {
  assertOnlyReads(request);
  if (!/^[\dA-F]{2,40}$/.test(serial) || !(await isOrderedBy(acme, accountOf(request).id, serial)))
    throw notFound("certificate");
  return {
    body: [await archivedCertificate(acme, BigInt(`0x${serial}`)), ...acme.ca.chain].map(certificatePem).join(""),
  };
}

export async function revokeCertificate(acme: Acme, request: Signed): Promise<Answer> {
  const { certificate: encoded, reason: code } = parseJson(REVOCATION, request.payload, "the payload");
  const reason = HOLDERS_REASONS.find((name) => REASON_CODES[name] === (code ?? 0));
  if (reason === undefined)
    throw new Problem(
      "badRevocationReason",
      `the reason is one of ${HOLDERS_REASONS.map((name) => REASON_CODES[name]).join(", ")}`,
    );
  const given = unlessMalformed(() => parseCertificate(Buffer.from(encoded, "base64url")));
  if (given === undefined) throw new Problem("malformed", "that is not a certificate");
  // Our own copy decides, so that a forgery with a real serial gets nowhere.
  const certificate = await archivedCertificate(acme, given.serial);
  if (!certificate.der.equals(given.der)) throw notFound("certificate");
  if (!(await mayRevoke(acme, request, certificate)))
    throw new Problem("unauthorized", "neither this key nor this account may revoke that certificate");

  const actor = `acme:${request.account?.id ?? "the certificate's own key"}`;
  const revoked = await revokeWithRenewals(acme.ca, certificate.serial, reason, actor).catch((error: unknown) => {
    throw error instanceof CertwrightError && error.code === "CONFLICT"
      ? new Problem("alreadyRevoked", "the certificate is revoked already")
      : error;
  });
  acme.observer.revoked.inc(revoked.length);
  acme.observer.log.info(
    { serial: numberToHex(certificate.serial), reason, account: request.account?.id },
    "revoked a certificate",
  );
  return {};
}

/** The certificate's own key, the account that ordered it, or one that has just shown control of all its names. */
async function mayRevoke(acme: Acme, { key, account }: Signed, certificate: Certificate): Promise<boolean> {
  if (account === undefined) return key !== undefined && sameKey(publicKeyOf(key.object), certificate.publicKey);
  if (await isOrderedBy(acme, account.id, numberToHex(certificate.serial))) return true;
  const query = `SELECT identifiers, place FROM certwright_orders JOIN certwright_outcomes ON order_id = id
    WHERE account = ? AND expires > ? AND certwright_outcomes.status = 'valid'`;
  const rows = await acme.state.select<{ identifiers: string; place: number }>(
    query,
    account.id,
    acme.ca.authority.now().toISOString(),
  );
  const controlled = new Set(
    rows.map(({ identifiers, place }) => JSON.parse(identifiers)[place]).map(({ type, value }) => `${type} ${value}`),
  );
  const { names = [], basicConstraints } = traitsOf(certificate);
  return (
    !basicConstraints?.ca &&
    names.length > 0 &&
    names.every((name) => controlled.has(`${name.kind} ${typedName(name)}`))
  );
}
