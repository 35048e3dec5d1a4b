// An operator's signing. The preview and the real thing come from one draft, under one set of rules.
import { applicantOfRequest } from "../../authority/applicant.js";
import type { Draft } from "../../authority/draft.js";
import { assertIssuable } from "../../authority/issue.js";
import { assertNoErrors } from "../../authority/lint/lint.js";
import { numberToHex } from "../../base/hex.js";
import { defaultProfile, identityOf, namesAskedFor } from "../../ca/identity.js";
import { PurposeId } from "../../pki/extension.js";
import { commonNameOf } from "../../pki/name.js";
import { decodeRequest } from "../../pki/request.js";
import { typedName } from "../../pki/typed-names.js";
import { traitsOf } from "../../pki/validation/traits.js";
import { type Admin, actorOf, endpoint } from "./endpoint.js";
import { Refusal } from "./refusal.js";
import { DETAIL, LONGEST_NAME, MOST_NAMES, ORDER, type Order, PREVIEW } from "./schemas.js";
import { contentsView, detailView, findListed } from "./views.js";

function draftOf({ ca }: Admin, order: Order, warnings: string[]): { draft: Draft; profile: string } {
  const warn = (message: string): void => void warnings.push(message);
  const applicant = applicantOfRequest(decodeRequest(order.csr, warn));
  const names = order.names ?? namesAskedFor(applicant, warn);
  if (names.length > MOST_NAMES || names.some(({ length }) => length > LONGEST_NAME)) {
    throw new Refusal(
      400,
      "LIMIT",
      `a certificate has at most ${MOST_NAMES} names here, of ${LONGEST_NAME} characters each`,
    );
  }
  const { profile = defaultProfile(names), days } = order;
  // Without `mayBeCa`, a profile that makes a CA is refused.
  return {
    draft: ca.draft({ identity: identityOf(names, profile), publicKey: applicant.publicKey, profile, days }, warn),
    profile,
  };
}

/** Judged on the certificate as it would be, so that no profile can add what was not looked at. */
function assertPermitted({ settings: { allow } }: Admin, { fields }: Draft): void {
  const forbidden = (detail: string): Refusal => new Refusal(403, "POLICY", detail);
  const { names = [], purposes = [], basicConstraints } = traitsOf(fields);
  if (allow === undefined) throw forbidden("this server issues nothing until --allow says which names it may issue");
  if (purposes.includes(PurposeId.ocspSigning))
    throw forbidden("that profile makes an OCSP responder, which is not allowed here");
  // Without basicConstraints, older clients go by other marks, and some take any such certificate for a CA.
  if (basicConstraints === undefined)
    throw forbidden("that profile does not say CA:FALSE, so its certificates might pass for CAs");
  // Names do not bound what such a certificate can sign.
  if (purposes.includes(PurposeId.codeSigning) && !allow.allowsAnyHost)
    throw forbidden("code signing takes --allow '*'");
  const commonName = commonNameOf(fields.subject);
  // Services match subjects as text, so a URI or an address must not spell out another field there.
  if (/[=,]/.test(commonName ?? "") && !allow.allowsAnyHost) throw forbidden("a common name may not hold = or , here");
  const all = new Set([...(commonName === undefined ? [] : [commonName]), ...names.map(typedName)]);
  const refused = [...all].filter((name) => !allow.allowsName(name));
  if (refused.length > 0) throw forbidden(`this server does not issue for ${refused.join(", ")}`);
}

export const previewCertificate = endpoint({
  id: "previewCertificate",
  method: "POST",
  route: "/certificates/preview",
  summary: "Shows what would be issued, but for the serial. Nothing is signed or recorded",
  needs: "operator",
  body: ORDER,
  answer: PREVIEW,
  async handle(admin, { body }) {
    const [warnings, refusals]: [string[], string[]] = [[], []];
    const { ca } = admin;
    const { draft, profile } = draftOf(admin, body, warnings);
    const checks = [
      async () => assertPermitted(admin, draft),
      async () => assertNoErrors(draft.findings),
      () => ca.compromisedKeys.assertAbsent(draft.fields.publicKey),
      () => assertIssuable(ca.authority, [draft], { objects: ca.section.config.objects }),
    ];
    for (const check of checks) {
      await check().catch((error: unknown) => {
        const refusal = Refusal.from(error);
        if (refusal === undefined) throw error;
        refusals.push(refusal.message);
      });
    }
    return { ...contentsView(ca, draft.fields, draft.findings), profile, warnings, refusals };
  },
});

export const issueCertificate = endpoint({
  id: "issueCertificate",
  method: "POST",
  route: "/certificates",
  summary: "Signs a request, for names that the server allows",
  needs: "operator",
  body: ORDER,
  answer: DETAIL,
  status: 201,
  async handle(admin, { body, caller, headers }) {
    const { ca, observer } = admin;
    const { draft } = draftOf(admin, body, []);
    assertPermitted(admin, draft);
    const serial = numberToHex((await ca.issue(draft, { actor: actorOf(caller) })).serial);
    const detail = detailView(ca, await findListed(ca, serial));
    observer.issued.inc();
    observer.log.info({ serial, names: detail.names, actor: actorOf(caller) }, "issued a certificate");
    headers.location = `/api/v1/certificates/${serial}`;
    return detail;
  },
});
