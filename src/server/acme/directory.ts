// RFC 8555 §7.1.1.
import type { Acme, Answer } from "./context.js";

const PATHS = {
  newNonce: "new-nonce",
  newAccount: "new-account",
  newOrder: "new-order",
  revokeCert: "revoke-cert",
  keyChange: "key-change",
  renewalInfo: "renewal-info",
};

export function directory({ settings }: Acme, base: string): Answer {
  const urls = Object.fromEntries(Object.entries(PATHS).map(([name, path]) => [name, `${base}/${path}`]));
  return { body: { ...urls, meta: { externalAccountRequired: settings.requireEab } } };
}
