// The root's key, which is in the CA's folder, is kept elsewhere and named on the command line, or is not at hand.
import { CertwrightError } from "../../base/errors.js";
import { rootOf } from "../../ca/issuers/above.js";
import { nameOfCa } from "../../ca/issuers/issuer.js";
import { hasKey, type Issuers } from "../../ca/issuers/issuers.js";
import { Keyring, type Operator } from "../../ca/issuers/keyring.js";
import { isTokenUri, keyName, openSigner } from "../../keys/open-signer.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { sameKey } from "../../keys/public-key.js";
import type { Signer } from "../../keys/signer.js";
import { atTerminal } from "../common/interview.js";
import { passwordSource } from "../common/unlock.js";
import { inputPath } from "../files.js";
import { type Options, usage } from "../options.js";
import { warn } from "../terminal.js";

export const ROOT_OPTIONS = {
  "root-key": {
    value: "FILE",
    help: "The root's key, if it is kept elsewhere; may be repeated after the root has been replaced",
    repeats: true,
  },
  "root-password-file": { value: "FILE", help: "Its password, if that is not the CA key's" },
} as const;

type RootOptions = Options<typeof ROOT_OPTIONS>;

/** Without a password of its own, the root's key is tried with the CA's. A token is never tried with another key's PIN. */
export function rootPassphrase(
  options: RootOptions,
  ofCa: PassphraseSource,
  { isToken = false, asks = true } = {},
): PassphraseSource {
  const file = options["root-password-file"];
  const own = passwordSource(file, "the root's key", "--root-password-file");
  if (file !== undefined || isToken) return own;
  return asks && atTerminal() ? own : ofCa;
}

async function openRoot(root: Issuers, options: RootOptions, operator: Operator, asks: boolean): Promise<Keyring> {
  const references = options["root-key"] ?? [];
  const isToken = [...references, ...root.all.map(({ keyReference = "" }) => keyReference)].some(isTokenUri);
  const passphrase = rootPassphrase(options, operator.passphrase, { isToken, asks });
  const given: Signer[] = [];
  try {
    for (const reference of references) {
      const publicKey = root.all.length === 1 ? root.current.certificate.publicKey : undefined;
      const signer = await openSigner(inputPath(reference), passphrase, { publicKey, warn });
      given.push(signer);
      if (!root.all.some(({ certificate }) => sameKey(certificate.publicKey, signer.publicKey)))
        throw new CertwrightError(
          "KEY_MISMATCH",
          `${keyName(reference)} is not the key of ${root.all.map(({ certificate }) => nameOfCa(certificate)).join(" or ")}`,
        );
    }
  } catch (error) {
    for (const signer of given) signer.close?.();
    throw error;
  }
  return Keyring.open(root, { ...operator, passphrase }, given);
}

export function assertNoRootOptions(options: RootOptions, why: string): void {
  const given = Object.keys(ROOT_OPTIONS).find((name) => name in options);
  if (given !== undefined) throw usage(`--${given} cannot be used: ${why}`);
}

export const NO_ROOT = "this configuration has no section for a root above the CA";

/** Runs `work` with the root's ledger and whichever of its keys are at hand. */
export async function withRoot<T>(
  root: Issuers,
  options: RootOptions,
  operator: Operator,
  work: (root: Keyring) => Promise<T>,
): Promise<T> {
  const keyring = await openRoot(root, options, operator, true);
  return work(keyring).finally(() => keyring.close());
}

/** For cron: a root's key that is away, or is locked with a password that was not given, is passed over. */
export async function withRootIfAtHand<T>(
  { issuers, operator }: Keyring,
  options: RootOptions,
  work: (root: Keyring) => Promise<T>,
): Promise<T | undefined> {
  const root = rootOf(issuers);
  if (root === undefined) assertNoRootOptions(options, NO_ROOT);
  const isAsked = Object.keys(ROOT_OPTIONS).some((name) => name in options);
  if (root === undefined || (!isAsked && !root.all.some(hasKey))) return undefined;
  if (options["root-key"] === undefined && !root.all.some(hasKey))
    throw usage("--root-password-file is given, but the root's key is not here", "name it with --root-key");
  const keyring = await openRoot(root, options, operator, isAsked);
  try {
    return await work(keyring);
  } catch (error) {
    if (isAsked || !(error instanceof CertwrightError) || !["PASSWORD", "TOKEN"].includes(error.code)) throw error;
    warn(
      `the root's CRL is not made anew, because its key cannot be opened: ${error.message}; --root-password-file gives its password`,
    );
    return undefined;
  } finally {
    await keyring.close();
  }
}
