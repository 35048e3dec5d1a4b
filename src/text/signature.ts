import { unlessMalformed } from "../base/errors.js";
import type { AlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { standardNames } from "../der/objects.js";
import { readDer, readSequence } from "../der/reader.js";
import { KEY_TYPE_IDS } from "../keys/algorithms.js";
import type { Signed } from "../pki/signed.js";
import { hexBlock, labelledNumber } from "./hex-dump.js";
import { pssSignatureText } from "./pss.js";

const INDENT = 8;
/** OpenSSL shows DSA signatures with a later digest as plain bytes. */
const DSA_SHOWN_AS_NUMBERS = /^dsa(?:WithSHA.*|_with_SHA2\d\d)$/;

/** The algorithm alone, as it stands among the signed fields. */
export function signatureAlgorithmText(algorithm: AlgorithmIdentifier): string {
  return `        Signature Algorithm: ${standardNames.longName(algorithm.oid)}${parametersText(algorithm)}`;
}

export function signatureText({ signatureAlgorithm: algorithm, signature }: Signed): string {
  const isDsa = DSA_SHOWN_AS_NUMBERS.test(standardNames.longName(algorithm.oid));
  const value = (isDsa ? dsaValueText(signature.bytes) : undefined) ?? hexBlock(signature.bytes, 18, INDENT);
  const heading = `    Signature Algorithm: ${standardNames.longName(algorithm.oid)}\n    Signature Value:`;
  return heading + parametersText(algorithm) + value;
}

/** Ends the line before it. */
function parametersText({ oid, parameters }: AlgorithmIdentifier): string {
  return oid === KEY_TYPE_IDS["rsa-pss"] ? pssSignatureText(parameters, INDENT) : "\n";
}

function dsaValueText(signature: Buffer): string | undefined {
  const pair = unlessMalformed(() => {
    const first = readDer(signature, (reader) => reader.leading());
    return readSequence(first, (fields) => ({ r: fields.integer(), s: fields.integer() }));
  });
  if (pair === undefined || pair.r < 0n || pair.s < 0n) return undefined;
  return labelledNumber("r:   ", pair.r, INDENT) + labelledNumber("s:   ", pair.s, INDENT);
}
