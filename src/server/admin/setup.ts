// How clients reach this server, and how far its operator has got with a new CA.
import { z } from "zod";
import { topOf } from "../../ca/issuers/issuer.js";
import { fingerprintOf } from "../../text/summary.js";
import { acmeDirectory, estOrigin, isLocalOnly } from "./command-lines.js";
import { endpoint } from "./endpoint.js";
import { nextSteps, STEP } from "./next-steps.js";

const SETUP = z.object({
  fingerprint: z.string().describe("SHA-256 of the root"),
  acmeUrl: z.string().nullable().describe("The directory. Null without --allow."),
  requiresEab: z.boolean(),
  estUrl: z.string().nullable().describe("Null without --est-port"),
  isLocalOnly: z.boolean().describe("No other machine can reach the server"),
  steps: z.array(STEP).describe("Empty for a viewer, since they name files of the CA's machine"),
});

export type Setup = z.infer<typeof SETUP>;

export const getSetup = endpoint({
  id: "getSetup",
  method: "GET",
  route: "/setup",
  summary: "The URLs for ACME and EST clients, and what is left to do for a new CA",
  needs: "viewer",
  answer: SETUP,
  async handle(admin, { caller, request }) {
    const { ca, settings } = admin;
    const acmeUrl = acmeDirectory(admin, request);
    const est = estOrigin(admin, request);
    return {
      fingerprint: fingerprintOf(topOf(ca.issuers.current)),
      acmeUrl: acmeUrl ?? null,
      requiresEab: settings.requireEab === true,
      estUrl: est ? `${est}/.well-known/est/` : null,
      isLocalOnly: isLocalOnly(settings),
      steps: caller.role === "operator" ? await nextSteps(admin, acmeUrl) : [],
    };
  },
});
