// Certificate policies (RFC 5280 §6.1), by the graph of RFC 9618. It has one node for a policy at each depth, where
// the older tree has one for every way to reach it, and so can grow exponentially.
import type { Oid } from "../../der/oid.js";
import type { Certificate } from "../certificate.js";
import { ExtensionId, findExtension } from "../extension.js";
import type { Budget } from "./budget.js";
import { ANY_POLICY, type Assertion, type PolicyExtensions, policyExtensionsOf } from "./policy-extensions.js";
import type { Problem } from "./problems.js";
import { traitsOf } from "./traits.js";

/** The inputs of RFC 5280 §6.1.1. */
export interface PolicyOptions {
  readonly acceptable: readonly Oid[];
  readonly requireExplicit?: boolean | undefined;
  readonly inhibitMapping?: boolean | undefined;
  readonly inhibitAny?: boolean | undefined;
}

export interface PolicyOutcome {
  readonly problems: readonly Problem[];
  readonly isExplicitRequired: boolean;
  /** The policies that the chain is good for, as its anchor knows them. */
  readonly authorities: ReadonlyMap<Oid, Assertion>;
  /** Those of them that are acceptable. */
  readonly users: ReadonlyMap<Oid, Assertion>;
}

interface Node {
  readonly policy: Oid;
  readonly assertion: Assertion;
  readonly parents: readonly Node[];
  /** The policies that continue this one in the next certificate. */
  readonly expected: Iterable<Oid>;
}

/** The nodes at one depth. Those above are reached through `parents` alone, which does the RFC's pruning. */
type Level = Map<Oid, Node>;

const NOTHING: PolicyOutcome = { problems: [], isExplicitRequired: false, authorities: new Map(), users: new Map() };

/** Whether a CA has set rules for policies that bind a verifier who asks for none. */
export function constrainsPolicies({ extensions }: Certificate): boolean {
  return [ExtensionId.policyConstraints, ExtensionId.policyMappings].some((oid) => findExtension(extensions, oid));
}

/** `chain` runs from the leaf to the anchor, which is no part of the path. */
export function evaluatePolicies(chain: readonly Certificate[], options: PolicyOptions, budget: Budget): PolicyOutcome {
  const path = chain.slice(0, -1).map((certificate, depth) => ({
    depth,
    own: policyExtensionsOf(certificate),
    isExempt: depth > 0 && traitsOf(certificate).selfIssued,
  }));
  if (path.length === 0) return NOTHING;
  let level: Level = new Map();
  addNode(level, ANY_POLICY, { critical: false, qualifiers: undefined }, []);
  let untilExplicit = options.requireExplicit ? 0 : Infinity;
  let untilNoMapping = options.inhibitMapping ? 0 : Infinity;
  let untilNoAny = options.inhibitAny ? 0 : Infinity;

  for (const { depth, own, isExempt } of path.toReversed()) {
    if (own === undefined) {
      const lowest = path.find((link) => link.own === undefined)?.depth ?? depth;
      return { ...NOTHING, problems: [{ kind: "invalidPolicy", depth: lowest }] };
    }
    level = nextLevel(level, own, { allowsAny: untilNoAny > 0 || isExempt }, budget);
    if (depth > 0) applyMappings(level, own, { allowed: untilNoMapping > 0 });
    // §6.1.4 (h) to (j), and for the leaf §6.1.5 (a) and (b). A CA's change of key does not count.
    const step = isExempt ? 0 : 1;
    untilExplicit = Math.min(untilExplicit - step, own.requireExplicit);
    untilNoMapping = Math.min(untilNoMapping - step, own.inhibitMapping);
    untilNoAny = Math.min(untilNoAny - step, own.inhibitAny);
  }

  // An empty level stays empty and the count only falls, so this also does the check of §6.1.3 (f).
  const isExplicitRequired = untilExplicit <= 0;
  const authorities = authorityPolicies(level);
  const users = acceptableAmong(authorities, options.acceptable);
  return isExplicitRequired && users.size === 0
    ? { ...NOTHING, isExplicitRequired, problems: [{ kind: "noExplicitPolicy", depth: 0 }] }
    : { problems: [], isExplicitRequired, authorities, users };
}

function addNode(level: Level, policy: Oid, assertion: Assertion, parents: readonly Node[]): void {
  level.set(policy, { policy, assertion, parents, expected: [policy] });
}

/** RFC 9618 §5.3. */
function nextLevel(
  above: Level,
  { policies, mappings }: PolicyExtensions,
  { allowsAny }: { readonly allowsAny: boolean },
  budget: Budget,
): Level {
  budget.spend(policies.size + mappings.size);
  const expecting = new Map<Oid, Node[]>();
  for (const node of above.values()) {
    for (const policy of node.expected) {
      budget.spend(1);
      if (expecting.get(policy)?.push(node) === undefined) expecting.set(policy, [node]);
    }
  }
  const level: Level = new Map();
  for (const [policy, assertion] of policies) {
    const parents = expecting.get(policy) ?? expecting.get(ANY_POLICY);
    if (policy !== ANY_POLICY && parents) addNode(level, policy, assertion, parents);
  }
  const any = allowsAny ? policies.get(ANY_POLICY) : undefined;
  if (any === undefined) return level;
  for (const [policy, parents] of expecting) if (!level.has(policy)) addNode(level, policy, any, parents);
  return level;
}

/** RFC 9618 §5.4. */
function applyMappings(level: Level, { mappings }: PolicyExtensions, { allowed }: { readonly allowed: boolean }): void {
  const any = level.get(ANY_POLICY);
  for (const [policy, expected] of mappings) {
    const model = level.get(policy) ?? any;
    if (allowed && model) level.set(policy, { ...model, policy, expected });
    else level.delete(policy);
  }
}

/** RFC 9618 §5.5: the nodes right under anyPolicy that have a way down to the leaf, and anyPolicy if it gets there. */
function authorityPolicies(last: Level): Map<Oid, Assertion> {
  const found = new Map<Oid, Assertion>();
  const reached = new Set(last.values());
  for (const node of reached) {
    const counts = node.policy === ANY_POLICY ? node === last.get(ANY_POLICY) : node.parents[0]?.policy === ANY_POLICY;
    if (counts) found.set(node.policy, node.assertion);
    for (const parent of node.parents) reached.add(parent);
  }
  return found;
}

function acceptableAmong(policies: Map<Oid, Assertion>, acceptable: readonly Oid[]): Map<Oid, Assertion> {
  if (acceptable.includes(ANY_POLICY)) return policies;
  return new Map(
    acceptable.flatMap((policy) => {
      const assertion = policies.get(policy) ?? policies.get(ANY_POLICY);
      return assertion ? [[policy, assertion] as const] : [];
    }),
  );
}
