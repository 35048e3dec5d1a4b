// From a ready order to its one certificate. The serial is stored first, and the ledger takes no serial twice,
// so any server can finish the work of one that died without issuing again.
import { z } from "zod";
import { type Applicant, applicantOfRequest } from "../../authority/applicant.js";
import type { Draft } from "../../authority/draft.js";
import { assertNoErrors } from "../../authority/lint/lint.js";
import { CertwrightError } from "../../base/errors.js";
import { numberToHex } from "../../base/hex.js";
import type { Order as CertificateOrder } from "../../ca/drafter.js";
import { identityOf } from "../../ca/identity.js";
import { addSeconds } from "../../der/time.js";
import { type PublicKey, parsePublicKey, sameKey } from "../../keys/public-key.js";
import { AttributeId, attributesOf } from "../../pki/name.js";
import { parseRequest } from "../../pki/request.js";
import { decodeString } from "../../pki/strings.js";
import { alternativeNames, parseTypedName, typedName } from "../../pki/typed-names.js";
import { lowerAscii } from "../../pki/validation/identity.js";
import { accountOf, assertOnlyReads, type Signed } from "./authenticate.js";
import { type Acme, type Answer, parseJson } from "./context.js";
import { storedPublicKey } from "./jws.js";
import { type Order, type OrderRow, ownOrder, statusOf } from "./order-store.js";
import { alreadyReplaced, assertAllowed, orderAnswer } from "./orders.js";
import { Problem } from "./problem.js";

const FINALIZATION = z.object({ csr: z.base64url() });

/** How long a server may take over a signing before another one tries. */
const CLAIM_SECONDS = 5;

export async function finalize(acme: Acme, request: Signed, id: string): Promise<Answer> {
  const order = await ownOrder(acme, request, id);
  const notReady = (status: string): Problem => new Problem("orderNotReady", `the order is ${status}, and not ready`);
  if (statusOf(acme, order) !== "ready") throw notReady(statusOf(acme, order));
  assertAllowed(acme, order.authorizations);
  const { csr } = parseJson(FINALIZATION, request.payload, "the payload");
  const draft = await draftFor(acme, order, Buffer.from(csr, "base64url"), accountOf(request).jwk);

  const claim = `UPDATE certwright_orders SET status = 'processing', serial = ?, public_key = ?, claimed = ? WHERE id = ? AND status = 'pending'
    AND NOT EXISTS (SELECT 1 FROM certwright_orders AS rival WHERE rival.replaced_serial = certwright_orders.replaced_serial
      AND rival.status IN ('processing', 'valid')) RETURNING *`;
  const [claimed] = await acme.state.change<OrderRow>(
    claim,
    numberToHex(draft.fields.serial),
    draft.fields.publicKey.der.toString("base64"),
    acme.ca.authority.now().toISOString(),
    id,
  );
  if (claimed === undefined) {
    const { status } = await ownOrder(acme, request, id);
    throw status === "pending" ? alreadyReplaced() : notReady("finalized already");
  }
  return orderAnswer(acme, await issueFor(acme, { ...order, ...claimed }, draft), request);
}

export async function readOrder(acme: Acme, request: Signed, id: string): Promise<Answer> {
  assertOnlyReads(request);
  const order = await ownOrder(acme, request, id);
  if (order.status !== "processing") return orderAnswer(acme, order, request);
  if (await isIssued(acme, order)) return orderAnswer(acme, await settle(acme, order, "valid"), request);
  const now = acme.ca.authority.now();
  const takeOver =
    "UPDATE certwright_orders SET claimed = ? WHERE id = ? AND status = 'processing' AND claimed < ? RETURNING id";
  const [taken] = await acme.state.change(
    takeOver,
    now.toISOString(),
    id,
    addSeconds(now, -CLAIM_SECONDS).toISOString(),
  );
  return orderAnswer(acme, taken ? await issueFor(acme, order) : order, request);
}

function certificateOrder({ settings }: Acme, { authorizations }: Order, publicKey: PublicKey): CertificateOrder {
  return {
    identity: identityOf(
      authorizations.map(({ value }) => value),
      "server",
    ),
    publicKey,
    profile: "server",
    days: settings.days,
  };
}

/** §7.4 and §11.1. Only the key is taken from the request. */
async function draftFor(acme: Acme, order: Order, der: Buffer, accountJwk: string): Promise<Draft> {
  try {
    const applicant = applicantOfRequest(parseRequest(der));
    const [asked, authorized] = [
      namesIn(applicant),
      new Set(order.authorizations.map(({ type, value }) => `${type} ${value}`)),
    ];
    if (asked.size !== authorized.size || [...asked].some((name) => !authorized.has(name))) {
      throw new Problem("badCSR", "the request's names are not exactly those of the order");
    }
    if (sameKey(applicant.publicKey, storedPublicKey(accountJwk)))
      throw new Problem("badCSR", "the certificate's key has to differ from the account's");
    const draft = acme.ca.draft(certificateOrder(acme, order, applicant.publicKey));
    assertNoErrors(draft.findings);
    await acme.ca.compromisedKeys.assertAbsent(applicant.publicKey);
    return draft;
  } catch (error) {
    throw error instanceof CertwrightError && !["CONFIG", "LEDGER", "IO"].includes(error.code)
      ? new Problem("badCSR", error.message)
      : error;
  }
}

function namesIn({ subject, requested }: Applicant): Set<string> {
  const commonNames = attributesOf(subject, AttributeId.commonName).map(({ value }) =>
    parseTypedName(decodeString(value) ?? ""),
  );
  return new Set(
    [...commonNames, ...alternativeNames(requested)].map((name) => `${name.kind} ${lowerAscii(typedName(name))}`),
  );
}

async function issueFor(acme: Acme, order: Order, draft?: Draft): Promise<Order> {
  const { ca, observer } = acme;
  const publicKey = parsePublicKey(Buffer.from(order.public_key ?? "", "base64"));
  try {
    await ca.issueUnattended(
      { ...certificateOrder(acme, order, publicKey), serial: BigInt(`0x${order.serial}`) },
      `acme:${order.account}`,
      draft,
    );
    observer.issued.inc();
    observer.log.info(
      { serial: order.serial, names: order.authorizations.map(({ value }) => value), account: order.account },
      "issued a certificate",
    );
  } catch (error) {
    observer.failure("issuing", error);
    if (await isIssued(acme, order)) return settle(acme, order, "valid");
    // A ledger that is out of reach may come back, and the client's next look at the order tries again.
    const isFinal = error instanceof CertwrightError && (error.code === "LINT" || error.code === "POLICY");
    return isFinal ? settle(acme, order, "invalid", new Problem("serverInternal", error.message)) : order;
  }
  return settle(acme, order, "valid");
}

async function isIssued({ ca }: Acme, { serial }: Order): Promise<boolean> {
  return (await ca.authority.ledger.read((view) => view.archivedAmong([BigInt(`0x${serial}`)]))).length > 0;
}

async function settle({ state }: Acme, order: Order, status: "valid" | "invalid", problem?: Problem): Promise<Order> {
  const error = problem ? JSON.stringify(problem) : null;
  await state.changeUnflushed(
    "UPDATE certwright_orders SET status = ?, error = ?, public_key = NULL WHERE id = ? AND status = 'processing'",
    status,
    error,
    order.id,
  );
  return { ...order, status, error };
}
