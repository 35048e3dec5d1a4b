import { parseAuditLine, verifyAudit } from "../../ledger/audit-chain.js";
import { endpoint } from "./endpoint.js";
import { AUDIT, HEAD, PAGING, VERDICT } from "./schemas.js";

export const listAudit = endpoint({
  id: "listAudit",
  method: "GET",
  route: "/audit",
  summary: "The audit trail, with the newest first. A damaged line has the action `damaged`",
  needs: "viewer",
  query: PAGING,
  answer: AUDIT,
  async handle({ ca }, { query: { limit, after } }) {
    const { items, next = null } = await ca.authority.ledger.read((view) => view.auditPage(limit, after));
    const damaged = { sequence: 0, at: "", actor: "", action: "damaged", object: "", hash: "" };
    return { items: items.map((line) => parseAuditLine(line) ?? { ...damaged, detail: line.slice(0, 200) }), next };
  },
});

export const checkAudit = endpoint({
  id: "verifyAudit",
  method: "GET",
  route: "/audit/verification",
  summary: "Checks the audit trail's hash chain",
  needs: "viewer",
  query: HEAD,
  answer: VERDICT,
  async handle({ ca }, { query }) {
    const verdict = await ca.authority.ledger.read((view) => verifyAudit(view.auditLines(), query.head?.toLowerCase()));
    return { ...verdict, fault: verdict.fault ?? null };
  },
});
