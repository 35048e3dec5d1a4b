// What an order may name: hosts (RFC 8555 §7.1.4) and addresses (RFC 8738 §3).
import { isFaultyALabel } from "../../authority/lint/alternative-name-rules.js";
import type { Identifier } from "../../ca/profiles/allow-list.js";
import { parseIpAddress } from "../../pki/ip-address.js";
import { formatIpAddress, isHostName } from "../../pki/typed-names.js";
import { lowerAscii } from "../../pki/validation/identity.js";
import { identifierProblem, Problem } from "./problem.js";

interface Asked {
  readonly type: string;
  readonly value: string;
}

/** Each once, and in its usual spelling. A refusal names every faulty one (§6.7.1). */
export function checkedIdentifiers(asked: readonly Asked[]): Identifier[] {
  const results = asked.map(checked);
  const subproblems = results.filter((result) => result instanceof Problem);
  const [first] = subproblems;
  if (first !== undefined) {
    const type = subproblems.every((problem) => problem.type === first.type) ? first.type : "compound";
    throw new Problem(type, subproblems.map(({ message }) => message).join("; "), { members: { subproblems } });
  }
  const identifiers = results.flatMap((result) => (result instanceof Problem ? [] : [result]));
  return [...new Map(identifiers.map((identifier) => [identifier.value, identifier])).values()];
}

function checked({ type, value }: Asked): Identifier | Problem {
  const rejected = (why: string): Problem => identifierProblem("rejectedIdentifier", { type, value }, why);
  if (type === "ip") {
    const address = parseIpAddress(value);
    if (address === undefined) return rejected("is not an IP address");
    const text = formatIpAddress(address);
    return /^::ffff:[\d.]+$/.test(text) ? rejected("has to be written as IPv4") : { type, value: text };
  }
  if (type !== "dns")
    return identifierProblem("unsupportedIdentifier", { type, value }, "has neither the type dns nor ip");
  if (!isHostName(value)) return rejected("is not a host name");
  const host = lowerAscii(value);
  return host.split(".").some(isFaultyALabel)
    ? rejected("has an xn-- label that is not valid Punycode")
    : { type, value: host };
}
