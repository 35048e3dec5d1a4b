// Every endpoint of the API. Routes, roles and the OpenAPI document all come from this list.
import { z } from "zod";
import { deactivateAccount, listAccounts } from "./accounts.js";
import { checkAudit, listAudit } from "./audit.js";
import { downloadCertificate, getCertificate, listCertificates, revokeCertificate } from "./certificates.js";
import { listConcerns } from "./concerns.js";
import { createEabKey, listEabKeys, revokeEabKey } from "./eab.js";
import { type Endpoint, endpoint } from "./endpoint.js";
import { createEnrolToken, listEnrolTokens, revokeEnrolToken } from "./enrol-tokens.js";
import { listIssuers } from "./issuers.js";
import { openApiDocument } from "./openapi.js";
import { downloadAuthority, downloadCrl, getOverview } from "./overview.js";
import { listProfiles } from "./profiles.js";
import { getSession, signIn, signOut } from "./session.js";
import { getSetup } from "./setup.js";
import { issueCertificate, previewCertificate } from "./signing.js";

export const ENDPOINTS: readonly Endpoint[] = [
  signIn,
  getSession,
  signOut,
  getOverview,
  listConcerns,
  getSetup,
  listIssuers,
  listProfiles,
  listEnrolTokens,
  createEnrolToken,
  revokeEnrolToken,
  downloadAuthority,
  downloadCrl,
  listCertificates,
  issueCertificate,
  previewCertificate,
  getCertificate,
  downloadCertificate,
  revokeCertificate,
  listAccounts,
  deactivateAccount,
  listEabKeys,
  createEabKey,
  revokeEabKey,
  listAudit,
  checkAudit,
  endpoint({
    id: "getOpenApi",
    method: "GET",
    route: "/openapi.json",
    summary: "This document",
    needs: "viewer",
    answer: z.record(z.string(), z.unknown()),
    handle: async ({ settings }) => openApiDocument(ENDPOINTS, settings),
  }),
];
