import { CertwrightError } from "../base/errors.js";
import { numberToHex } from "../base/hex.js";
import { quoted } from "../base/text.js";
import { counted } from "../base/words.js";
import type { ObjectNames } from "../der/objects.js";
import { addSeconds, dateOf, isoTime, type Time, timeOf } from "../der/time.js";
import * as der from "../der/writer.js";
import { digestWeakness } from "../keys/weakness.js";
import type { LedgerEntry, LedgerView, Revocation } from "../ledger/ledger.js";
import { type Crl, type CrlEntry, encodeCrlFields, parseCrl } from "../pki/crl.js";
import { CrlEntryList } from "../pki/crl-entry-list.js";
import { type Extension, ExtensionId, findExtension } from "../pki/extension.js";
import { holdInstructionExtension, invalidityDateExtension, REASONS, reasonExtension } from "../pki/revocation.js";
import { sign } from "../pki/signed.js";
import { auditEvent } from "./audit.js";
import type { CertifiedAuthority } from "./authority.js";
import type { CrlRules } from "./crl-rules.js";
import { DeltaBase } from "./delta-crl.js";
import { assertInOrder, centuryHint } from "./validity.js";

/** A full CRL, or with `base` a delta CRL: what has changed since that one. Its number is used up before it is out. */
export function issueCrl(authority: CertifiedAuthority, rules: CrlRules, base?: Crl): Promise<Crl> {
  const { certificate, signer, ledger, warn } = authority;
  const configured = rules.profile?.apply({ kind: "crl", issuer: certificate, existing: [] }).extensions ?? [];
  const delta = base && new DeltaBase(base, certificate, configured);
  const weakness = digestWeakness(rules.scheme.digest);
  if (weakness !== undefined) warn(weakness);

  return ledger.transact(async (transaction) => {
    const number = await nextNumber(authority, rules, transaction);
    const numbered = withNumber(configured, number);
    const extensions = delta?.extensions(numbered, number) ?? numbered;
    const revoked = revokedEntries(transaction, rules.objects);
    const entries = new CrlEntryList();
    let count = 0;
    for await (const batch of delta?.changes(revoked, transaction) ?? revoked) {
      for (const entry of batch) entries.add(entry);
      count += batch.length;
    }

    const fields = {
      version: rules.profile !== undefined || extensions.length > 0 || entries.hasExtensions ? 2 : 1,
      innerAlgorithm: rules.scheme.identifier,
      issuer: certificate.subject,
      // Taken under the lock, so that a higher number never has an earlier time.
      ...periodOf(rules, authority.now()),
      extensions,
    };
    const crl = parseCrl(await sign(encodeCrlFields(fields, entries.sorted()), signer, rules.scheme));
    const detail = `${delta ? "delta" : "full"}; ${counted(count, "certificate")}; next update ${isoTime(dateOf(fields.nextUpdate))}`;
    await transaction.write({
      counters: number === undefined ? {} : { crlNumber: number + 1n },
      events: [auditEvent(authority, "crl", number === undefined ? "" : numberToHex(number), detail)],
    });
    return crl;
  });
}

async function nextNumber(
  { ledger }: CertifiedAuthority,
  rules: CrlRules,
  view: LedgerView,
): Promise<bigint | undefined> {
  const number = await view.counter("crlNumber");
  if (number !== undefined || !rules.requireNumber) return number;
  throw new CertwrightError("LEDGER", `there is no next CRL number in ${ledger.placeOf("crlNumber")}`, {
    hint: "a new CA starts with 01; certwright doctor --repair restores a lost one",
  });
}

function withNumber(extensions: readonly Extension[], number: bigint | undefined): readonly Extension[] {
  if (number === undefined || findExtension(extensions, ExtensionId.crlNumber)) return extensions;
  return [...extensions, { oid: ExtensionId.crlNumber, critical: false, value: der.integer(number) }];
}

function periodOf({ thisUpdate: start, nextUpdate: end }: CrlRules, now: Date): { thisUpdate: Time; nextUpdate: Time } {
  const thisUpdate = timeOf(start ? dateOf(start) : now);
  const nextUpdate = timeOf(typeof end === "number" ? addSeconds(now, end) : dateOf(end));
  const hint = typeof end === "number" ? "a CRL's lifetime counts from now; give -crl_nextupdate" : centuryHint(end);
  assertInOrder("the CRL", thisUpdate, nextUpdate, hint);
  return { thisUpdate, nextUpdate };
}

async function* revokedEntries(view: LedgerView, objects: ObjectNames): AsyncIterable<readonly CrlEntry[]> {
  for await (const batch of view.entries("revoked")) {
    yield batch.map((entry) => crlEntryOf(entry, entry.revocation as Revocation, objects));
  }
}

const REASON_ALONE = new Map(REASONS.map((reason) => [reason, [reasonExtension(reason)]]));

function crlEntryOf({ serial }: LedgerEntry, revocation: Revocation, objects: ObjectNames): CrlEntry {
  const { at, reason, compromisedAt, holdInstruction } = revocation;
  const usual = (reason && REASON_ALONE.get(reason)) ?? [];
  if (compromisedAt === undefined && holdInstruction === undefined) return { serial, revokedAt: at, extensions: usual };
  const extensions = [...usual];
  if (compromisedAt !== undefined) extensions.push(invalidityDateExtension(compromisedAt));
  if (holdInstruction !== undefined) {
    const oid = objects.oidOf(holdInstruction);
    if (oid === undefined) {
      const message = `serial ${numberToHex(serial)} has the unknown hold instruction ${quoted(holdInstruction)}`;
      throw new CertwrightError("LEDGER", message);
    }
    extensions.push(holdInstructionExtension(oid));
  }
  return { serial, revokedAt: at, extensions };
}
