import { readdirSync, readlinkSync } from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { encodeGeneralNames } from "../../src/pki/general-name.js";
import { Budget } from "../../src/pki/validation/budget.js";
import { trustStoreOf } from "../../src/pki/validation/issuers.js";
import { findViolation } from "../../src/pki/validation/name-constraints.js";
import { PROBLEMS } from "../../src/pki/validation/problems.js";
import { PURPOSES } from "../../src/pki/validation/purpose.js";
import { validate } from "../../src/pki/validation/validate.js";
import { caFolders, configure, SIGN } from "../support/ca-folder.js";
import { BIN, Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { check } from "../support/seeded.js";

const newCa = caFolders();
const CA = "basicConstraints = critical, CA:TRUE\nkeyUsage = keyCertSign, cRLSign";

describeWith(OPENSSL, "verify beside OpenSSL", () => {
  const folder = new Folder();
  afterAll(() => folder.remove());

  function make(name, issuer, extensions, days = 30) {
    folder.write("x.cnf", `${extensions}\n`);
    const signer = issuer === name ? `-key ${name}.key` : `-CA ${issuer}.pem -CAkey ${issuer}.key`;
    folder.openssl(`x509 -req -in ${name}.csr ${signer} -extfile x.cnf -days ${days} -out ${name}.pem`);
  }

  function makeSoundChain() {
    make("root", "root", CA);
    make("upper", "root", CA);
    make("lower", "upper", CA);
    make("leaf", "lower", "subjectAltName = DNS:*.a.test, DNS:w*.b.test, IP:10.0.0.1, email:Pat@a.test");
    folder.write("middle.pem", folder.read("lower.pem") + folder.read("upper.pem"));
  }

  beforeAll(() => {
    for (const name of ["root", "upper", "lower", "leaf"]) {
      folder.openssl(
        `req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -keyout ${name}.key -subj /CN=${name}.a.test -out ${name}.csr`,
      );
    }
    makeSoundChain();
    folder.openssl("x509 -in upper.pem -addtrust serverAuth -out upper-server.pem");
    folder.openssl("x509 -in root.pem -addreject clientAuth -out root-no-client.pem");
  });

  const FULL = "-CAfile root.pem -untrusted middle.pem";
  test.each([
    `${FULL} -show_chain -nameopt multiline leaf.pem root.pem`,
    "-CAfile root.pem leaf.pem upper.pem",
    "-untrusted middle.pem leaf.pem",
    "-untrusted middle.pem -untrusted root.pem leaf.pem",
    "root.pem",
    "-CAfile middle.pem leaf.pem",
    "-trusted lower.pem -partial_chain -show_chain leaf.pem",
    "-trusted leaf.pem -partial_chain leaf.pem",
    ...[0, 1, 2].map((depth) => `${FULL} -verify_depth ${depth} leaf.pem`),
    ...["x.a.test", "X.A.TEST", "a.test", "x.y.a.test", "www.b.test", "x.b.test", ".a.test"].map(
      (host) => `${FULL} -verify_hostname ${host} leaf.pem`,
    ),
    `${FULL} -verify_hostname lower.a.test lower.pem`,
    ...["Pat@A.test", "pat@a.test"].map((address) => `${FULL} -verify_email ${address} leaf.pem`),
    `${FULL} -verify_ip 10.0.0.2 leaf.pem`,
    `${FULL} -attime 1 leaf.pem`,
    `${FULL} -attime 9999999999 leaf.pem`,
    ...[3, 4].map((level) => `${FULL} -auth_level ${level} leaf.pem`),
    `${FULL} -crl_check leaf.pem`,
    ...["sslserver", "sslclient"].flatMap((purpose) =>
      ["upper-server", "root-no-client"].map(
        (anchor) => `-CAfile ${anchor}.pem -untrusted middle.pem -purpose ${purpose} leaf.pem`,
      ),
    ),
  ])("%s", (args) => {
    const [theirs, ours] = ["openssl", BIN].map((program) => {
      const { status, stdout, stderr } = folder.run(program, `verify ${args}`);
      return { status, stdout, stderr: stderr.replace(/^\w{16}:error.*\n/gm, "") };
    });
    expect(ours).toEqual(theirs);
  });

  test("random chains get the same problems at the same depths", () => {
    const maybe = (...lines) =>
      fc.oneof({ weight: 5, arbitrary: fc.constant("") }, { weight: 2, arbitrary: fc.constantFrom(...lines) });
    const common = [
      maybe(
        "extendedKeyUsage = serverAuth",
        "extendedKeyUsage = critical, timeStamping",
        "extendedKeyUsage = clientAuth, emailProtection",
      ),
      maybe(
        "nsCertType = client",
        "nsCertType = sslCA",
        "1.2.3 = ASN1:NULL",
        "1.2.3 = critical, ASN1:NULL",
        "authorityKeyIdentifier = none",
        "subjectAltName = DER:0500",
      ),
    ];
    const lines = (...parts) => fc.tuple(...parts, ...common).map((list) => list.join("\n"));
    const ca = lines(
      fc.constantFrom(
        CA,
        CA,
        CA,
        CA,
        CA,
        CA,
        "basicConstraints = CA:TRUE, pathlen:0",
        "basicConstraints = CA:TRUE, pathlen:1",
        "keyUsage = keyCertSign",
        "basicConstraints = CA:FALSE",
        "basicConstraints = CA:TRUE\nkeyUsage = cRLSign",
      ),
      maybe(
        ...[
          "permitted;DNS:a.test",
          "permitted;DNS:.b.test",
          "excluded;DNS:leaf.a.test",
          "permitted;email:a.test",
          "excluded;IP:10.0.0.0/255.0.0.0",
          "permitted;URI:.a.test",
        ].map((rule) => `nameConstraints = ${rule}`),
      ),
    );
    const leaf = lines(
      maybe(
        "keyUsage = digitalSignature",
        "keyUsage = keyEncipherment",
        "keyUsage = keyCertSign",
        "basicConstraints = CA:FALSE, pathlen:1",
      ),
      fc.constantFrom(
        "",
        ...["DNS:x.b.test", "DNS:X.A.test, IP:10.1.1.1", "email:p@b.test", "URI:https://w.a.test:1/x", "URI:urn:x"].map(
          (names) => `subjectAltName = ${names}`,
        ),
      ),
    );
    const verdicts = new Set();
    const property = fc.property(
      ca,
      ca,
      ca,
      leaf,
      fc.option(fc.constantFrom(...PURPOSES), { freq: 2, nil: undefined }),
      fc.boolean(),
      (root, upper, lower, end, purpose, strict) => {
        fc.pre(![root, upper, lower].some((text) => text.includes("DER:")));
        make("root", "root", root);
        make("upper", "root", upper);
        make("lower", "upper", lower);
        make("leaf", "lower", end);
        const flags = `${purpose ? `-purpose ${purpose.name}` : ""} ${strict ? "-x509_strict" : ""}`;
        const { stderr } = folder.run(
          "openssl",
          `verify -trusted root.pem -untrusted upper.pem -untrusted lower.pem ${flags} leaf.pem`,
        );
        const [anchor, ...others] = ["root", "leaf", "upper", "lower"].map((name) =>
          decodeCertificate(folder.bytes(`${name}.pem`)),
        );
        const { problems } = validate(others[0], {
          trust: trustStoreOf([anchor]),
          untrusted: others.slice(1),
          time: new Date(),
          purpose,
          strict,
        });
        verdicts.add(problems.length === 0);
        const ours = problems.map(
          ({ kind, depth }) => `error ${PROBLEMS[kind][0]} at ${depth} depth lookup: ${PROBLEMS[kind][1]}`,
        );
        expect(ours).toEqual(stderr.match(/^error \d.*/gm) ?? []);
      },
    );
    check(property, 60);
    expect(verdicts.size).toBe(2);
  });

  test("rehash makes the same links", () => {
    const [theirs, ours] = ["openssl", BIN].map((program) => {
      const ca = newCa();
      ca.tool("ca -gencrl -out ca/ca.crl");
      ca.succeed(program, "rehash -compat ca");
      return readdirSync(ca.file("ca"))
        .filter((name) => /\.r?\d$/.test(name))
        .map((name) => [name, readlinkSync(ca.file(`ca/${name}`))]);
    });
    expect(ours).toHaveLength(4);
    expect(ours).toEqual(theirs);
  });
});

test.each([
  ["a forged signature", "x509 -in a.pem -badsig -out a.pem", /error 7 at 0/],
  ["a revocation", "ca -revoke a.pem -gencrl -out ca.crl", /error 23 at 0/],
  ["a forged CRL", "crl -in ca.crl -badsig -out ca.crl", /error 8 at 0/],
  [
    "an expired CRL",
    "ca -gencrl -crl_lastupdate 200101000000Z -crl_nextupdate 200201000000Z -out ca.crl",
    /error 12 at 0/,
  ],
  ["a CRL for CAs alone", "ca -gencrl -crlexts scope -out ca.crl", /error 44 at 0/],
])("%s fails", (_, change, message) => {
  const folder = newCa();
  configure(folder, "scope", "issuingDistributionPoint = critical, onlyCA:TRUE");
  folder.tool(`${SIGN} -in a.csr -out a.pem`);
  folder.tool("ca -gencrl -out ca.crl");
  const verify = "verify -CAfile ca/ca.pem -crl_check -CRLfile ca.crl a.pem";
  folder.tool(verify);
  folder.tool(change);
  expect(folder.run(BIN, verify)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});

test.each(["-suiteB_128", "-allow_proxy_certs"])("%s is refused, not ignored", (flag) => {
  newCa().refuses(`verify ${flag} -CAfile ca/ca.pem ca/ca.pem`, /is refused/);
});

test("names and constraints by the thousand run out of budget, and a wildcard cannot reach an excluded host", () => {
  const dns = (text) => ({ kind: "dns", bytes: Buffer.from(text) });
  const subtree = (text) => ({ base: dns(text), minimum: 0n });
  const empty = { rdns: [], der: Buffer.from("3000", "hex") };
  const named = (...hosts) => ({
    subject: empty,
    issuer: empty,
    extensions: [{ oid: "2.5.29.17", value: encodeGeneralNames(hosts.map(dns)) }],
  });
  const many = Array.from({ length: 2000 }, (_, index) => `h${index}.test`);
  expect(() => findViolation(named(...many), { permitted: many.map(subtree) }, true, new Budget())).toThrow(
    /work of validation/,
  );
  expect(findViolation(named("*.a.test"), { excluded: [subtree("secret.a.test")] }, true, new Budget()).kind).toBe(
    "excluded",
  );
});
