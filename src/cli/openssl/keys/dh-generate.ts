// New Diffie-Hellman parameters and keys.

import { generateKeyPairSync, generatePrimeSync, type KeyObject } from "node:crypto";
import { CertwrightError } from "../../../base/errors.js";
import { numberToHex } from "../../../base/hex.js";
import { quoted } from "../../../base/text.js";
import { algorithmIdentifier } from "../../../der/algorithm-identifier.js";
import { readSequence } from "../../../der/reader.js";
import * as der from "../../../der/writer.js";
import { checkedBits, generateDsaParameters, keyInSubgroup } from "../../../keys/generate.js";
import { countOf, settingsAmong } from "../../../keys/name-value.js";
import { namedGroupPrime } from "../../../text/public-key.js";
import { usage } from "../../options.js";
import { warn } from "../../terminal.js";
import type { Group } from "./dh-group.js";

export function checkedGroupBits(bits: number): number {
  if (checkedBits(bits) < 2048) warn(`a group of ${bits} bits is weak; use 2048 bits or more`);
  return bits;
}

/** The remainder makes the generator's order the large prime (p - 1) / 2. */
export function safeGroup(bits: number, g = 2n): Group {
  const add = g === 2n ? 24n : g === 5n ? 60n : 12n;
  return { p: generatePrimeSync(bits, { safe: true, add, rem: add - 1n, bigint: true }), g };
}

const NAME_SETTINGS = ["group", "dh_param"] as const;
const SIZE_SETTINGS = ["dh_paramgen_prime_len", "pbits", "dh_paramgen_generator", "safeprime-generator"] as const;

/** The group that `-pkeyopt` names, or with `makesNew` a new one of the size that it gives. */
export function groupFor(given: readonly string[], { makesNew }: { makesNew: boolean }): Group {
  const settings = settingsAmong(given, [...NAME_SETTINGS, ...(makesNew ? SIZE_SETTINGS : [])], "Diffie-Hellman");
  const name = settings.group ?? settings.dh_param;
  if (name !== undefined) {
    const p = namedGroupPrime(name.toLowerCase());
    if (p === undefined)
      throw usage(`${quoted(name)} is not a known group`, "ffdhe2048 and ffdhe3072 are the usual ones");
    return { p, g: 2n };
  }
  if (!makesNew) throw usage("a DH key needs a group", "give -pkeyopt group:ffdhe2048, or -paramfile FILE");
  const bits = countOf(settings.dh_paramgen_prime_len ?? settings.pbits ?? "2048", "the size");
  const generator = countOf(settings.dh_paramgen_generator ?? settings["safeprime-generator"] ?? "2", "the generator");
  if (generator < 2) throw usage("a generator is 2 or more");
  return safeGroup(checkedGroupBits(bits), BigInt(generator));
}

/** X9.42 has the same three numbers as DSA, in another order. */
export function groupOfDsa(parameters: Buffer): Group {
  return readSequence(parameters, (fields) => ({ p: fields.integer(), q: fields.integer(), g: fields.integer() }));
}

export function newX942Group(given: readonly string[]): Group {
  const settings = settingsAmong(
    given,
    ["dh_paramgen_prime_len", "pbits", "dh_paramgen_subprime_len", "qbits"],
    "X9.42",
  );
  const bits = countOf(settings.dh_paramgen_prime_len ?? settings.pbits ?? "2048", "the size");
  const divisorBits = countOf(settings.dh_paramgen_subprime_len ?? settings.qbits ?? "224", "the size of Q");
  return groupOfDsa(generateDsaParameters(checkedGroupBits(bits), divisorBits));
}

/** Node has had this key type since version 13, and its type declarations have not. */
const generateDh = generateKeyPairSync as unknown as (
  type: "dh",
  options: { prime: Buffer; generator: number },
) => { privateKey: KeyObject };

/** RFC 3279 §2.3.3. */
const X942_KEY = "1.2.840.10046.2.1";

export function dhKey({ p, g, q }: Group): KeyObject {
  if (q !== undefined)
    return keyInSubgroup(algorithmIdentifier(X942_KEY, der.sequenceOf([p, g, q].map((n) => der.integer(n)))), { p, q });
  if (g < 2n || g >= 2n ** 31n)
    throw new CertwrightError("UNSUPPORTED", "a DH key on PKCS#3 parameters needs a small generator, such as 2");
  return generateDh("dh", { prime: Buffer.from(numberToHex(p), "hex"), generator: Number(g) }).privateKey;
}
