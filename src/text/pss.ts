// RSASSA-PSS-params (RFC 4055 §3.1) as they are written, since the text tells a default from the same value spelled out.
import { malformed, unlessMalformed } from "../base/errors.js";
import { readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { standardNames } from "../der/objects.js";
import type { Oid } from "../der/oid.js";
import { type DerReader, readDer, readSequence } from "../der/reader.js";
import { digestWithOid, SHA1 } from "../keys/algorithms.js";
import { MGF1 } from "../keys/pss.js";
import { spaces } from "./byte-text.js";
import { digestLabel } from "./fingerprint.js";
import { wrappedHex } from "./hex-dump.js";

interface WrittenParameters {
  readonly hash: Oid | undefined;
  readonly mask: { readonly oid: Oid; readonly hash: Oid } | undefined;
  readonly saltLength: bigint | undefined;
  readonly trailer: bigint | undefined;
}

function parse(parameters: Buffer): WrittenParameters {
  return readSequence(parameters, (fields) => ({
    hash: fields.explicit(0, readAlgorithmIdentifier)?.oid,
    mask: fields.explicit(1, readMask),
    saltLength: fields.explicit(2, (inner) => inner.integer()),
    trailer: fields.explicit(3, (inner) => inner.integer()),
  }));
}

function readMask(reader: DerReader): WrittenParameters["mask"] {
  const { oid, parameters } = readAlgorithmIdentifier(reader);
  if (oid !== MGF1 || parameters === undefined) throw malformed("the PSS mask is not MGF1 with a digest");
  return { oid, hash: readDer(parameters, readAlgorithmIdentifier).oid };
}

/** Starts on the line of the signature's heading, with an indent that OpenSSL leaves there. */
export function pssSignatureText(parameters: Buffer | undefined, indent: number): string {
  const written = parameters && unlessMalformed(() => parse(parameters));
  if (written === undefined) return `${spaces(indent)}(INVALID PSS PARAMETERS)\n`;
  const { hash, mask, saltLength, trailer } = written;
  const name = (oid: Oid): string => standardNames.longName(oid);
  const lines = [
    "",
    `Hash Algorithm: ${hash === undefined ? "sha1 (default)" : name(hash)}`,
    `Mask Algorithm: ${mask === undefined ? "mgf1 with sha1 (default)" : `${name(mask.oid)} with ${name(mask.hash)}`}`,
    ` Salt Length: 0x${saltLength === undefined ? "14 (default)" : wrappedHex(saltLength)}`,
    `Trailer Field: 0x${trailer === undefined ? "01 (default)" : wrappedHex(trailer)}`,
  ];
  return lines.map((line) => `${spaces(indent)}${line}\n`).join("");
}

/** The lines that end the text of an RSA-PSS key, public or private. */
export function pssRestrictionsText(parameters: Buffer | undefined): string {
  if (parameters === undefined) return "No PSS parameter restrictions\n";
  const { hash = SHA1.oid, mask, saltLength = 20n, trailer = 1n } = parse(parameters);
  const maskHash = mask?.hash ?? SHA1.oid;
  const line = (text: string, isDefault: boolean): string => `  ${text}${isDefault ? " (default)" : ""}\n`;
  return [
    "PSS parameter restrictions:\n",
    line(`Hash Algorithm: ${providerName(hash)}`, hash === SHA1.oid),
    line(`Mask Algorithm: MGF1 with ${providerName(maskHash)}`, maskHash === SHA1.oid),
    line(`Minimum Salt Length: ${BigInt.asIntN(32, saltLength)}`, saltLength === 20n),
    line(`Trailer Field: 0x${BigInt.asUintN(32, trailer).toString(16)}`, trailer === 1n),
  ].join("");
}

function providerName(oid: Oid): string {
  const digest = digestWithOid(oid);
  if (digest === undefined) throw malformed("a PSS key names an unknown digest");
  return digestLabel(digest);
}
