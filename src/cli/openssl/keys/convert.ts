// What pkey, rsa and ec have in common: read a key, check it, and write it or its public half.
import { checkPrimeSync, type KeyObject } from "node:crypto";
import { malformed } from "../../../base/errors.js";
import { encodePem } from "../../../der/pem.js";
import { type PublicKey, publicKeyOf } from "../../../keys/public-key.js";
import { chooseScheme, verifySignature } from "../../../keys/signature.js";
import { softwareSigner } from "../../../keys/signer.js";
import { privateKeyText, rsaNumbersOf } from "../../../text/private-key.js";
import { publicKeyText } from "../../../text/public-key.js";
import { inputName } from "../../files.js";
import { type Options, usage } from "../../options.js";
import { inputPassphrase } from "../../passphrase.js";
import type { Format } from "../common-options.js";
import { loadPrivateKey, loadPublicKey } from "../key-files.js";
import { BACKEND_OPTIONS, KEY_INPUT_OPTIONS, KEY_OUTPUT_OPTIONS, PRINTING_OPTIONS } from "./options.js";

export const CONVERT_OPTIONS = {
  ...KEY_INPUT_OPTIONS,
  pubin: { help: "The input is a public key" },
  ...KEY_OUTPUT_OPTIONS,
  pubout: { help: "Write the public key" },
  ...PRINTING_OPTIONS,
  check: { help: "Check that the parts of the key agree" },
  ...BACKEND_OPTIONS,
} as const;

export interface KeyInput {
  readonly privateKey: KeyObject | undefined;
  readonly publicKey: PublicKey;
}

/** The source of the pass phrase is read at once, before that of the output. */
export function keyReader(options: Options<typeof CONVERT_OPTIONS>, type?: "rsa" | "ec"): () => Promise<KeyInput> {
  const passphrase = inputPassphrase(options.passin, inputName(options.in));
  return async () => {
    const privateKey = options.pubin ? undefined : await loadPrivateKey(options.in, passphrase);
    const publicKey = privateKey ? publicKeyOf(privateKey) : await loadPublicKey(options.in, passphrase);
    if (type !== undefined && !publicKey.type?.startsWith(type))
      throw usage(`${inputName(options.in)} is not an ${type.toUpperCase()} key`, "pkey takes any type");
    return { privateKey, publicKey };
  };
}

export function keyText({ privateKey, publicKey }: KeyInput): string {
  return privateKey ? privateKeyText(privateKey) : publicKeyText(publicKey, 0);
}

export function inFormat(label: string, bytes: Buffer, format: Format | undefined): Buffer | string {
  return format === "DER" ? bytes : encodePem(label, bytes);
}

/** A public key has been checked by being read. */
export async function assertConsistent({ privateKey, publicKey }: KeyInput): Promise<void> {
  if (privateKey !== undefined && !(await isConsistent(privateKey, publicKey)))
    throw malformed("the key is invalid: its parts do not agree");
}

async function isConsistent(key: KeyObject, publicKey: PublicKey): Promise<boolean> {
  if (publicKey.type === "rsa" || publicKey.type === "rsa-pss") {
    const [n = 0n, e = 0n, d = 0n, p = 0n, q = 0n, dp, dq, inverse = 0n, ...more] = rsaNumbersOf(key);
    const primes = [p, q, ...more.filter((_, index) => index % 3 === 0)];
    const agrees = (prime: bigint): boolean => prime > 2n && checkPrimeSync(prime) && (e * d) % (prime - 1n) === 1n;
    const product = primes.reduce((total, prime) => total * prime);
    return (
      product === n && primes.every(agrees) && dp === d % (p - 1n) && dq === d % (q - 1n) && (inverse * q) % p === 1n
    );
  }
  // The public half of an X25519, X448 or DH key is derived from the secret, and so cannot disagree with it.
  if (publicKey.type === undefined) return true;
  const [scheme, data] = [chooseScheme(publicKey), Buffer.from("check")];
  return verifySignature(publicKey, scheme.identifier, data, await softwareSigner(key).sign(data, scheme));
}
