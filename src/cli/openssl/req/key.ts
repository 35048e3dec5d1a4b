// The key that `req` signs with: read, or made and written.
import type { KeyObject } from "node:crypto";
import type { ReqSection } from "../../../config/req-section.js";
import { assertWritable } from "../../../io/write.js";
import { generateKey } from "../../../keys/generate.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import { encodePrivateKey } from "../../../keys/private-key.js";
import { type Signer, softwareSigner } from "../../../keys/signer.js";
import { type Output, outputPath } from "../../files.js";
import { fixedPassphrase, inputPassphrase, outputPassphrase } from "../../passphrase.js";
import { note } from "../../terminal.js";
import { warnUnused } from "../common-options.js";
import { loadPrivateKey, loadSigner } from "../key-files.js";
import { keySpecFromNewkey } from "../key-spec.js";
import type { ReqArguments, ReqOptions } from "./options.js";

export interface ObtainedKey {
  readonly signer: Signer;
  /** Written only with the result, so that a failure leaves an existing key file alone. */
  readonly output: readonly Output[];
}

/** The pass phrase for an input, by the input's name. A given source is read once, however many inputs need it. */
export function passphraseSource(section: ReqSection, { passin }: ReqOptions): (what: string) => PassphraseSource {
  if (passin !== undefined) {
    const source = inputPassphrase(passin, "the key");
    return () => source;
  }
  const configured = section.setting("input_password");
  return (what) => (configured ? () => fixedPassphrase(configured.value)() : inputPassphrase(undefined, what));
}

export async function obtainKey(
  section: ReqSection,
  { options, order }: ReqArguments,
  passphrase: (what: string) => PassphraseSource,
  isNew: boolean,
): Promise<ObtainedKey | undefined> {
  const { key: reference, keyout } = options;
  if (reference === undefined && !isNew) {
    warnUnused(order, ["pkeyopt", "keyout", "passout", "cipher", "noenc"], "when no key is made");
    return undefined;
  }
  if (reference !== undefined) warnUnused(order, ["newkey", "pkeyopt"], "with -key");
  if (reference !== undefined && keyout === undefined) {
    warnUnused(order, ["passout", "cipher"], "when no key is written");
    return { signer: await loadSigner(reference, passphrase(reference)), output: [] };
  }

  const path = keyout ?? section.setting("default_keyfile")?.value;
  assertWritable(outputPath(path));
  const newPassphrase = protection(section, { options, order });
  const key: KeyObject =
    reference === undefined
      ? generateKey(keySpecFromNewkey(options.newkey, options.pkeyopt ?? [], section.number("default_bits")))
      : await loadPrivateKey(reference, passphrase(reference));
  if (options.verbose) note(`Writing private key to ${path ?? "standard output"}`);
  const encryption = newPassphrase && { scheme: options.cipher?.name, passphrase: await newPassphrase() };
  return {
    signer: softwareSigner(key),
    output: [{ path, data: await encodePrivateKey(key, { encryption }), secret: true }],
  };
}

/** Where the new key's pass phrase comes from, or undefined when the key is written in the clear. */
function protection(
  section: ReqSection,
  { options, order }: Pick<ReqArguments, "options" | "order">,
): (() => Promise<Buffer>) | undefined {
  if (options.noenc || section.flag("encrypt_rsa_key", "encrypt_key") === false) {
    warnUnused(
      order,
      ["passout", "cipher"],
      `with ${options.noenc ? "-noenc" : "encrypt_key = no"}: the key is not encrypted`,
    );
    return undefined;
  }
  const configured = options.passout === undefined ? section.setting("output_password") : undefined;
  return outputPassphrase(configured ? `pass:${configured.value}` : options.passout, { passin: options.passin });
}
