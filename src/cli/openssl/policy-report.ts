// What `verify` prints about policies, in OpenSSL's form.
import { unlessMalformed } from "../../base/errors.js";
import { standardNames } from "../../der/objects.js";
import { encodeOid, type Oid } from "../../der/oid.js";
import { readDer } from "../../der/reader.js";
import * as der from "../../der/writer.js";
import type { PolicyOutcome } from "../../pki/validation/policies.js";
import { ANY_POLICY, type Assertion } from "../../pki/validation/policy-extensions.js";
import { bytesOf, objectText } from "../../text/byte-text.js";
import { indented, type Lines } from "../../text/extensions/layout.js";
import { certificatePolicies } from "../../text/extensions/policies.js";

export function policyReport({ isExplicitRequired, authorities, users }: PolicyOutcome): Buffer {
  const lines = [
    `Require explicit Policy: ${isExplicitRequired ? "True" : "False"}`,
    ...setLines("Authority", authorities),
    ...setLines("User", users),
  ];
  return bytesOf(`${lines.join("\n")}\n`);
}

function setLines(whose: string, policies: ReadonlyMap<Oid, Assertion>): Lines {
  if (policies.size === 0) return [`${whose} Policies: <empty>`];
  const shown = [...policies].filter(([policy]) => policy === ANY_POLICY || !policies.has(ANY_POLICY));
  const lines = shown
    .sort(([a], [b]) => byEncoding(a, b))
    .flatMap(([policy, assertion]) => policyLines(policy, assertion));
  return [`${whose} Policies:`, ...indented(lines)];
}

function byEncoding(a: Oid, b: Oid): number {
  return encodeOid(a).length - encodeOid(b).length || encodeOid(a).compare(encodeOid(b));
}

function policyLines(policy: Oid, { critical, qualifiers }: Assertion): Lines {
  const alone = der.sequence(der.sequence(der.oid(policy), qualifiers));
  const rendered = unlessMalformed(() => readDer(alone, (reader) => certificatePolicies(reader, standardNames, 0)));
  return [
    `Policy: ${objectText(policy, standardNames)}`,
    critical ? "  Critical" : "  Non Critical",
    ...(qualifiers ? (rendered?.slice(1) ?? ["  Malformed Qualifiers"]) : ["  No Qualifiers"]),
  ];
}
