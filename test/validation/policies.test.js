import fc from "fast-check";
import { expect, test } from "vitest";
import { policyReport } from "../../src/cli/openssl/policy-report.js";
import { verifyChain } from "../../src/index.js";
import { trustStoreOf } from "../../src/pki/validation/issuers.js";
import { validate } from "../../src/pki/validation/validate.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { CA, newPki, untrusted } from "../support/pki.js";
import { check } from "../support/seeded.js";

const ANY = "2.5.29.32.0";
const EXPLICIT = "policyConstraints = critical, requireExplicitPolicy:0";
const CHAIN = "-trusted root.pem -untrusted middle.pem leaf.pem";

function chainWith(middle, leaf) {
  const pki = newPki();
  pki.make("middle", "root", `${CA}\n${middle}`);
  pki.make("leaf", "middle", leaf);
  return pki;
}

describeWith(OPENSSL, "certificate policies beside OpenSSL", () => {
  test("each option, on a chain that maps a policy", () => {
    const pki = chainWith(
      `${EXPLICIT}\npolicyMappings = 1.2.3:1.2.4\ncertificatePolicies = critical, @p, ${ANY}
      [p]\npolicyIdentifier = 1.2.3\nCPS = http://a.test/cps\nuserNotice = @n\n[n]\nexplicitText = Read this`,
      "certificatePolicies = 1.2.4, 1.2.5",
    );
    for (const [options, errors] of [
      ["", []],
      ["-policy_check", [43]],
      ["-policy anyPolicy -policy_print", []],
      ["-policy 1.2.3 -policy 1.2.9 -policy_print", []],
      ["-policy 1.2.4", [43]],
      ["-policy 1.2.3 -inhibit_map", [43]],
      ["-policy 1.2.5", []],
      ["-policy 1.2.5 -inhibit_any", [43]],
    ]) {
      pki.agree(`${options} ${CHAIN}`, errors);
    }
    pki.agree("-trusted root.pem -explicit_policy -policy_print root.pem", []);
    pki.refuses(`verify -policy gold ${CHAIN}`, /not an object identifier/);
  });

  test.each([
    ["a mapping from anyPolicy", `certificatePolicies = ${ANY}\npolicyMappings = ${ANY}:1.2.3`],
    ["a policy given twice", "certificatePolicies = 1.2.3, 1.2.3"],
    ["empty constraints", "policyConstraints = DER:3000"],
  ])("%s is invalid", (_, extensions) => {
    chainWith(extensions, "certificatePolicies = 1.2.3").agree(`-policy_check ${CHAIN}`, [42]);
  });

  test("a negative count is invalid too", () => {
    chainWith("inhibitAnyPolicy = DER:0201ff", "").differ(`-policy_check ${CHAIN}`, { ours: [42], openssl: [] });
  });

  test("a mapping does not bring back an anyPolicy that is inhibited", () => {
    const pki = chainWith(`certificatePolicies = ${ANY}\npolicyMappings = 1.2.3:1.2.4`, "certificatePolicies = 1.2.4");
    pki.agree(`-explicit_policy -policy 1.2.3 ${CHAIN}`, []);
    pki.differ(`-explicit_policy -policy 1.2.3 -inhibit_any ${CHAIN}`, { ours: [43], openssl: [] });
  });

  test("random chains get the same verdict and the same policies", () => {
    const pki = newPki();
    const oids = ["1.2.1", "1.2.2", "1.2.3"];
    const maybe = (arbitrary) => fc.oneof({ weight: 2, arbitrary: fc.constant("") }, { weight: 1, arbitrary });
    const policies = fc.subarray([...oids, ANY], { minLength: 1 }).map((list) => `certificatePolicies = ${list}`);
    const pair = fc.tuple(fc.constantFrom(...oids), fc.constantFrom(...oids)).map((both) => both.join(":"));
    const kind = fc.constantFrom("requireExplicitPolicy", "inhibitPolicyMapping");
    const ca = fc.record({
      selfIssued: fc.constantFrom(false, false, false, true),
      lines: fc.tuple(
        policies,
        maybe(fc.uniqueArray(pair, { minLength: 1, maxLength: 3 }).map((list) => `policyMappings = ${list}`)),
        maybe(fc.tuple(kind, fc.nat(3)).map((parts) => `policyConstraints = ${parts.join(":")}`)),
        maybe(fc.nat(2).map((count) => `inhibitAnyPolicy = ${count}`)),
      ),
    });
    const verdicts = new Set();
    const property = fc.property(
      fc.array(ca, { minLength: 1, maxLength: 3 }),
      policies,
      fc.subarray([...oids, ANY], { minLength: 1, maxLength: 2 }),
      fc.subarray(["explicit_policy", "inhibit_any", "inhibit_map"]),
      (cas, leaf, acceptable, flags) => {
        // Where OpenSSL departs from the RFC: see the test before this one.
        const mapsFromAny = cas.some(({ lines: [own, mappings] }) => mappings && own.includes(ANY));
        fc.pre(!mapsFromAny || !(flags.includes("inhibit_any") || cas.some(({ lines }) => lines[3])));
        let as = "root";
        const names = cas.map(({ selfIssued, lines }, index) => {
          const name = `ca${index}`;
          if (!selfIssued) as = name;
          pki.make(name, index ? `ca${index - 1}` : "root", [CA, ...lines].join("\n"), { as, key: name });
          return name;
        });
        pki.make("leaf", names.at(-1), leaf);
        const options = [...flags, ...acceptable.map((oid) => `policy ${oid}`)].map((word) => `-${word}`).join(" ");
        const theirs = pki.run(
          "openssl",
          `verify -trusted root.pem ${untrusted(...names)} ${options} -policy_print leaf.pem`,
        );
        const { problems, policies: outcome } = validate(pki.certificate("leaf"), {
          trust: trustStoreOf([pki.certificate("root")]),
          untrusted: names.map((name) => pki.certificate(name)),
          time: new Date(),
          policy: {
            acceptable,
            requireExplicit: flags.includes("explicit_policy"),
            inhibitAny: flags.includes("inhibit_any"),
            inhibitMapping: flags.includes("inhibit_map"),
          },
        });
        verdicts.add(problems.length === 0);
        expect(problems.length === 0).toBe(theirs.status === 0);
        // OpenSSL lists a policy once for each node of its tree, in the order in which it met them.
        const sets = (text) => text.split("User").map((part) => new Set(part.match(/(?<= {2}Policy: ).*/g)));
        expect(sets(policyReport(outcome).toString())).toEqual(sets(theirs.stderr));
      },
    );
    check(property, 100);
    expect(verdicts.size).toBe(2);
  });

  test("mappings that would make a tree of 10^12 nodes are no trouble", () => {
    const pki = newPki();
    const oids = Array.from({ length: 10 }, (_, index) => `1.2.${index}`);
    const pairs = oids.flatMap((from) => oids.map((to) => `${from}:${to}`));
    const names = Array.from({ length: 12 }, (_, index) => `ca${index}`);
    for (const [index, name] of names.entries()) {
      pki.make(name, names[index - 1] ?? "root", `${CA}\ncertificatePolicies = ${oids}\npolicyMappings = ${pairs}`);
    }
    pki.make("leaf", "ca11", "certificatePolicies = 1.2.7");
    pki.tool(`verify -trusted root.pem ${untrusted(...names)} -explicit_policy -policy 1.2.3 leaf.pem`);
  });

  test("the library holds a chain to what its CAs require, on whichever path that can be met", () => {
    const pki = chainWith(`${EXPLICIT}\ncertificatePolicies = 1.2.3`, "certificatePolicies = 1.2.4");
    pki.make("wider", "root", `${CA}\n${EXPLICIT}\ncertificatePolicies = 1.2.4`, { as: "middle" });
    pki.make("sloppy", "root", `${CA}\ncertificatePolicies = 1.2.3, 1.2.3`, { as: "middle" });
    const problems = (...names) => verifyChain(pki.pem("leaf", ...names), { trusted: pki.pem("root") }).problems;
    expect(problems("middle")).toEqual([{ code: 43, depth: 0, message: expect.stringMatching(/policy is required/) }]);
    expect(problems("middle", "wider")).toEqual([]);
    expect(problems("sloppy")).toEqual([]);
  });
});
