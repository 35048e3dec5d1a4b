// What someone gives `issue` is used, or they are told that it was not.
import { describe, expect, test } from "vitest";
import { fileStem } from "../../src/cli/certificates/deliver.js";
import { requestedIdentity, typedIdentity } from "../../src/cli/certificates/issue-names.js";
import { parseMoment } from "../../src/cli/common/duration.js";
import { createRequest, generateKey, openAuthority, parseCertificate } from "../../src/index.js";
import { parseSlashName } from "../../src/pki/slash-name.js";
import { typedName } from "../../src/pki/typed-names.js";
import { newCas } from "../server/fixture.js";
import { caFolders, configure, ORGANIZATION, request } from "../support/ca-folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const newCa = newCas();
const newOldCa = caFolders();

function issue(folder, args, options) {
  const words = typeof args === "string" ? args.split(" ") : args;
  const { stdout, stderr } = folder.tool(["issue", "--json", "--force", ...words], options);
  return { ...JSON.parse(stdout), stderr };
}

describe("names", () => {
  test.each([
    [["John.Doe"], "client", "John.Doe", []],
    [["system:node:worker1"], "client", "system:node:worker1", []],
    [["Laptop.A.test"], "client", "Laptop.A.test", ["laptop.a.test"]],
    [["DNS:laptop"], "client", "laptop", ["laptop"]],
    [["upn:pat@a.test"], "client", "pat@a.test", ["upn:pat@a.test"]],
    [["Pat Lee", "pat@a.test"], "email", "Pat Lee", ["pat@a.test"]],
    [["https://A.test:8443/x?y"], "server", "a.test", ["a.test"]],
    [["https://[2001:db8::7]/"], "server", "2001:db8::7", ["2001:db8::7"]],
    [["a.test", "http://a.test/app"], "server", "a.test", ["a.test", "http://a.test/app"]],
    [["URI:https://a.test/"], "server", "https://a.test/", ["https://a.test/"]],
    [["spiffe://a.test/web"], "server", "spiffe://a.test/web", ["spiffe://a.test/web"]],
  ])("%j for a %s", (texts, role, commonName, names) => {
    const identity = typedIdentity(texts, role, () => {});
    expect([identity.commonName, identity.names.map(typedName)]).toEqual([commonName, names]);
  });

  test.each([
    ["*.localhost", /only one label after it/],
    ["w*.a.test", /one whole label/],
    ["a.*.test", /one whole label/],
    ["Pat Lee", /--profile client/],
  ])("%s is explained", (text, hint) => {
    expect(() => typedIdentity([text], "server", () => {})).toThrow(
      expect.objectContaining({ hint: expect.stringMatching(hint) }),
    );
  });

  test("a request cannot spell a user principal name", () => {
    const asked = { subject: parseSlashName("/CN=upn:admin@a.test"), requested: [] };
    expect(requestedIdentity(asked, "client", () => {}).names).toEqual([]);
  });

  test("long names get files of their own", () => {
    const [one, two] = ["one", "two"].map((end) => fileStem(`${"a".repeat(60)}.`.repeat(4) + end));
    expect([one.length, one === two]).toEqual([200, false]);
  });

  test("a file is not taken for a host, whatever it is called", () => {
    const folder = newOldCa();
    folder.write("device", folder.read("a.csr"));
    for (const name of ["missing.csr", "device"]) folder.refuses(`issue ${name}`, new RegExp(`--csr ${name}`));
  });
});

test.each([
  ["2030-01-31", "2030-01-31T00:00:00.000Z"],
  ["2030-01-31 08:15", "2030-01-31T08:15:00.000Z"],
  ["2030-01-31T08:15:30+05:30", "2030-01-31T02:45:30.000Z"],
  ["300131081530Z", "2030-01-31T08:15:30.000Z"],
  ["2030-02-30", undefined],
  ["31/01/2030", undefined],
])("--not-before %s", (text, expected) => {
  if (expected === undefined) expect(() => parseMoment(text)).toThrow(/is not a time/);
  else expect(parseMoment(text).toISOString()).toBe(expected);
});

test("a lifetime may be hours or seconds, and may start later", () => {
  const folder = newOldCa();
  expect(issue(folder, "a.test --valid-for 12h --not-before 2090-01-01")).toMatchObject({
    notBefore: "2090-01-01T00:00:00.000Z",
    notAfter: "2090-01-01T11:59:59.000Z",
  });
  const started = Date.now();
  expect(new Date(issue(folder, "b.test --valid-for 30s").notAfter) - started).toBeGreaterThan(20_000);
  expect(issue(folder, "c.test --not-before 2001-01-01").stderr).toMatch(/not valid before.*\n.*expired already/);
  folder.refuses("issue d.test --not-before 2999-01-01", /start after its CA ends/);
  expect(issue(folder, "e.test --days 1 --days 2").stderr).toMatch(/--days is given more than once/);
  folder.refuses("issue d.test --days 1 --valid-for 1d", /one of --days and --valid-for/);
});

test("a subject is filled in from the policy, and held to it", () => {
  const folder = newOldCa();
  expect(issue(folder, "a.test --subject /OU=Web").subject).toBe(`${ORGANIZATION}/OU=Web/CN=a.test`);
  expect(issue(folder, "--subject /L=Nelson/CN=b.test")).toMatchObject({
    subject: `${ORGANIZATION}/L=Nelson/CN=b.test`,
    names: ["b.test"],
    files: ["b.test.pem", "b.test.key"],
  });
  expect(issue(folder, "pat --profile client --subject /CN=Pat").stderr).toMatch(/"pat" only names the files/);
  folder.refuses("issue c.test --subject /O=Other", /the subject's organizationName is "Other"/);
});

test("a key that exists is certified, and is never written over", () => {
  const folder = newOldCa();
  folder.write("password", "s3cret\n");
  folder.tool("pkey -in leaf.key -aes256 -passout file:password -out a.test.pem");
  folder.refuses("issue b.test --key a.test.pem", /give --key-password-file/);
  folder.refuses("issue a.test --key a.test.pem --key-password-file password --force", /would take the place of/);
  expect(issue(folder, "b.test --key a.test.pem --key-password-file password --p12").files).toEqual([
    "b.test.pem",
    "b.test.p12",
  ]);
  const input = folder.tool("pkey -in leaf.key -pubout").stdout;
  issue(folder, "c.test --key -", { input });
  for (const name of ["b.test.pem", "c.test.pem"])
    expect(parseCertificate(folder.bytes(name)).publicKey.export({ type: "spki", format: "pem" })).toBe(input);
});

test("the CA's default_key_type counts until --key-type says otherwise", () => {
  const folder = newOldCa();
  expect(issue(folder, "a.test").keyType).toBe("EC P-256");
  configure(folder, "root", "default_key_type = p384");
  expect([issue(folder, "b.test").keyType, issue(folder, "c.test --key-type p256").keyType]).toEqual([
    "EC P-384",
    "EC P-256",
  ]);
});

describe("a request", () => {
  const WISHES = [
    "basicConstraints=CA:TRUE",
    "extendedKeyUsage=serverAuth,clientAuth",
    "keyUsage=digitalSignature,nonRepudiation",
    "subjectAltName=DNS:a.test,otherName:msUPN;UTF8:admin@a.test",
    "tlsfeature=status_request",
  ].flatMap((line) => ["-addext", line]);

  test("is told of every wish that is not met, and of none that is", () => {
    const folder = newOldCa();
    request(folder, "r.csr", `${ORGANIZATION}/OU=Web/CN=A.test`, ...WISHES);
    expect(issue(folder, "--csr r.csr").stderr.trimEnd().split("\n")).toEqual(
      [
        /\/OU=Web is left out.*--keep-subject/,
        /upn:admin@a.test/,
        /CA:TRUE.*--profile ca/,
        /clientAuth.*--profile server --profile client/,
        /nonRepudiation/,
        /tlsfeature/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    request(folder, "r.csr", `${ORGANIZATION}/OU=Web/CN=b.test`, "-addext", "extendedKeyUsage=clientAuth");
    expect(issue(folder, "--csr - --keep-subject --profile client", { input: folder.read("r.csr") })).toMatchObject({
      subject: `${ORGANIZATION}/OU=Web/CN=b.test`,
      stderr: "",
    });
  });

  test("gives an e-mail certificate its address, and a device the way on", () => {
    const folder = newOldCa();
    request(folder, "r.csr", "/CN=Pat Lee/emailAddress=pat@a.test");
    expect(issue(folder, "--csr r.csr --profile email")).toMatchObject({
      commonName: "Pat Lee",
      names: ["pat@a.test"],
    });
    request(folder, "r.csr", "/serialNumber=FX1/unstructuredName=router.a.test");
    const [, advice] = /certwright issue (.*)/.exec(
      folder.refuses("issue --csr r.csr", /neither a common name/).stderr,
    );
    expect(issue(folder, `${advice} --keep-subject`)).toMatchObject({
      subject: `${ORGANIZATION}/serialNumber=FX1/unstructuredName=router.a.test`,
      names: ["router.a.test"],
    });
  });
});

describeWith(OPENSSL, "profiles", () => {
  const SECTIONS = `[ issued ]
crlDistributionPoints = URI:http://ca.test/crl
[ card ]
keyUsage = nonRepudiation
extendedKeyUsage = msSmartcardLogin
subjectAltName = otherName:msUPN;UTF8:pat@a.test
[ profile_logon ]
extendedKeyUsage = clientAuth
subjectAltName = otherName:msUPN;UTF8:pat@a.test
`;

  test("are joined, may be any section, and keep their names and the CA's URLs", () => {
    const folder = newCa();
    folder.append("pki/openssl.cnf", SECTIONS);
    expect(issue(folder, "Pat pat@a.test --profile client --profile card").stderr).toBe("");
    const { stdout } = folder.openssl("x509 -in Pat.pem -noout -text");
    for (const part of [
      /Digital Signature, Non Repudiation/,
      /Client Authentication, Microsoft Smartcard Login/,
      /email:pat@a.test, othername: UPN::?pat@a.test/,
      /ca.test\/crl/,
    ])
      expect(stdout).toMatch(part);
    folder.refuses("issue a.test --profile server --profile ca", /whether it is a CA/);
  });

  test("give the library, and so the server, nothing more", async () => {
    const folder = newCa();
    folder.append("pki/openssl.cnf", SECTIONS);
    const ca = await openAuthority({ config: folder.file("pki/openssl.cnf") });
    const { pem } = await createRequest({
      key: await generateKey(),
      names: ["a.test"],
      subject: "/O=Forged/CN=a.test",
    });
    await expect(ca.issue({ request: pem, profile: "card" })).rejects.toThrow(/no profile "card"/);
    await expect(ca.issue({ request: pem, profile: "client", names: ["upn:pat@a.test"] })).rejects.toThrow(
      /not a valid/,
    );
    expect(await ca.issue({ request: pem, profile: "logon" })).toMatchObject({
      subject: "/CN=a.test",
      names: ["a.test"],
    });
    await ca.close();
  });
});
