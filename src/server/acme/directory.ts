// RFC 8555 §7.1.1, with the `profiles` of draft-ietf-acme-profiles.
import { describeLifetime } from "../../base/duration.js";
import type { Gate } from "../../ca/profiles/gate.js";
import type { Acme, Answer } from "./context.js";

const PATHS = {
  newNonce: "new-nonce",
  newAccount: "new-account",
  newOrder: "new-order",
  revokeCert: "revoke-cert",
  keyChange: "key-change",
  renewalInfo: "renewal-info",
};

const described = new WeakMap<Gate, Record<string, string>>();

/** Those that any account may ask for. */
function profilesOf(gate: Gate): Record<string, string> {
  const profiles =
    described.get(gate) ??
    Object.fromEntries(
      gate.offered({ door: "acme" }).map(({ rules }) => [rules.name, `Lasts ${describeLifetime(rules.days)}`]),
    );
  described.set(gate, profiles);
  return profiles;
}

export function directory({ gate, settings }: Acme, base: string): Answer {
  const urls = Object.fromEntries(Object.entries(PATHS).map(([name, path]) => [name, `${base}/${path}`]));
  return { body: { ...urls, meta: { externalAccountRequired: settings.requireEab, profiles: profilesOf(gate) } } };
}
