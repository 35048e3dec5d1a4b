// What people paste, pipe and save in other encodings, as the commands and the API meet it.
import { expect, test } from "vitest";
import { shellQuoted } from "../../src/base/shell.js";
import { parseConfig } from "../../src/config/load.js";
import * as der from "../../src/der/writer.js";
import { parseCertificate, parseRequest } from "../../src/index.js";
import { decodeRequest } from "../../src/pki/request.js";
import { caFolders, configure, request, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const newCa = caFolders();
const latin1 = (text) => Buffer.from(text, "latin1");

test("- is standard input, for one file of a command", () => {
  const folder = scratch();
  folder.tool("init --password-file -", { input: "s3cret\r\n" });
  folder.tool("issue a.test --password-file -", { input: Buffer.from("\uFEFFs3cret\r\n", "utf16le") });
  folder.refuses("issue --csr - --password-file -", /only once, but --csr - and --password-file -/);
  folder.refuses("issue b.test --password-file -", /standard input has no pass phrase/);
  expect(folder.tool("list --config -", { input: folder.read("pki/openssl.cnf") }).stdout).toMatch(/a\.test/);
  expect(folder.tool("doctor --crl -", { input: folder.read("pki/crl.pem") }).stdout).toMatch(/^ok +CRL/m);
  expect(folder.tool("issue -h").stdout).toMatch(/^Usage: certwright issue/);
});

test("a certificate inside JSON can be revoked from a pipe, and is not renewed over the rest", () => {
  const folder = newCa();
  folder.tool("issue a.test");
  folder.write("both.json", JSON.stringify({ cert: folder.read("a.test.pem"), key: folder.read("a.test.key") }));
  folder.refuses("renew both.json", /inside other text/);
  expect(folder.tool("revoke -", { input: folder.read("both.json") }).stdout).toMatch(/Revoked .*a\.test/);
});

test("a quoted word comes back from the shell as it was", () => {
  const words = ["plain/a.pem", "my ca", "it's", "$HOME`id`", "~", "", "a\nb'\\n", "\x1b[0m", "*", "é"];
  const script = `printf '%s\\0' ${words.map(shellQuoted).join(" ")}`;
  expect(script).not.toMatch(/\p{Cc}/u);
  expect(scratch().succeed("bash", ["-c", script]).stdout.split("\0")).toEqual([...words, ""]);
  expect(shellQuoted(words[0])).toBe(words[0]);
});

test("text that is not UTF-8 is named where it is used, and nowhere else", () => {
  const folder = newCa();
  const config = "# M\xFCller\n[req]\nprompt=no\ndistinguished_name=d\n[d]\nCN=a\\\n\xFC\n[unused]\nO=\xE9\n";
  folder.write("old.cnf", latin1(config));
  const { stdout, stderr } = folder.tool("req -new -key leaf.key -config old.cnf");
  expect(parseRequest(stdout).subject).toBe("/CN=aü");
  expect(stderr).toMatch(/^warning: the value of CN is not UTF-8, so it is read as Latin-1.*old\.cnf:6, \[ d \]\)\n$/);
  expect(folder.tool("req -new -key leaf.key", { input: latin1("\n\nM\xFC\n") }).stderr).toMatch(/answer is not UTF-8/);
  const typed = folder.succeed("sh", ["-c", `'${BIN}' req -new -key leaf.key -subj "$(printf '/CN=\\351')"`]);
  expect(typed.stderr).toMatch(/argument 6 (?:is not UTF-8|has lost a character)/);
});

test.each([
  ["\u00A0key\u00A0=\u00A0critical,\u00A0CA:FALSE\u00A0# note", "critical, CA:FALSE", undefined],
  ["key = Tui\u00A0Works", "Tui\u00A0Works", /no-break space/],
  ['key = "a,\u00A0b"', "a,\u00A0b", /no-break space/],
  ["key = a\u200Bb", "a\u200Bb", /invisible/],
  ["key = Zu\u0308rich", "Zu\u0308rich", /NFD/],
  ["key = Zürich", "Zürich", undefined],
])("the setting %j is read as %j", (line, value, warning) => {
  const warnings = [];
  const config = parseConfig(`[\u00A0s\u00A0]\n${line}`, "c.cnf", { warn: (message) => warnings.push(message) });
  expect(config.get("s", "key").value).toBe(value);
  expect(warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

test("a no-break space in an argument is named", () => {
  newCa().refuses(["issue", "a.test\u00A0b.test"], /a\.test<no-break space>b\.test/);
});

describeWith(OPENSSL, "beside OpenSSL", () => {
  test("a password that is not UTF-8 is taken as its bytes", () => {
    const folder = newCa();
    folder.write("password", latin1("\xEF\xE0\xF0\xEE\xEB\xFC\n"));
    expect(folder.tool("pkey -in leaf.key -aes256 -passout file:password -out k.pem").stderr).toMatch(/not UTF-8/);
    folder.openssl("pkey -in k.pem -passin file:password");
    // As earlier releases encrypted it.
    folder.openssl("pkey -in leaf.key -aes256 -passout pass:ïàðîëü -out earlier.pem");
    folder.tool("pkey -in earlier.pem -passin file:password");
  });

  test("an encrypted traditional key is read from JSON", () => {
    const folder = newCa();
    const key = folder.openssl("rsa -in leaf.key -traditional -aes128 -passout pass:s3cret").stdout;
    expect(folder.tool("pkey -passin pass:s3cret", { input: JSON.stringify({ key }) }).stdout).toBe(
      folder.read("leaf.key"),
    );
  });

  const SIGNED = "cms -sign -binary -nodetach -signer ca/ca.pem -inkey ca/ca.key";
  const CMC = `${SIGNED} -econtent_type 1.3.6.1.5.5.7.12.2 -outform DER`;
  const pkiData = (controls, requests, messages = []) =>
    der.sequence(...[controls, requests, messages, []].map((items) => der.sequenceOf(items)));

  test("a request is taken out of PKCS#7 and CMC", () => {
    const folder = newCa();
    const inner = decodeRequest(folder.bytes("a.csr")).der;
    const tagged = der.element(0xa0, [der.integer(1), inner]);
    const wrap = (args, input) => folder.openssl(args, { input }).bytes;
    const cmc = wrap(CMC, pkiData([], [tagged]));
    const renewal = `${wrap(`${SIGNED} -outform PEM`, inner)}`.replaceAll(" CMS-", " NEW CERTIFICATE REQUEST-");
    const passedOn = wrap(CMC, pkiData([], [], [der.sequence(der.integer(2), cmc)]));
    const streamed = wrap(`${SIGNED} -stream -outform PEM`, folder.bytes("a.csr"));
    for (const file of [renewal, cmc, passedOn, streamed]) expect(decodeRequest(file).der).toEqual(inner);

    const adding = der.sequence(der.integer(2), der.oid("1.3.6.1.5.5.7.7.8"), der.setOf([]));
    folder.write("windows.req", wrap(CMC, pkiData([adding], [tagged])));
    const { stdout, stderr } = folder.tool(`${SIGN} -in windows.req`);
    expect(parseCertificate(stdout).commonName).toBe("a");
    expect(stderr).toMatch(/extensions that the CMC wrapper adds are left out/);

    expect(() => decodeRequest(wrap(CMC, pkiData([], [der.element(0xa1, [])])))).toThrow(/CRMF/);
    expect(() => decodeRequest(wrap("crl2pkcs7 -nocrl -certfile ca/ca.pem"))).toThrow(/PKCS#7 bundle without one/);
    expect(() => decodeRequest(wrap("cms -encrypt -outform PEM ca/ca.pem", inner))).toThrow(/is encrypted/);
  });
});

test("no way of spelling a logon name in a request gets one issued", () => {
  const folder = newCa();
  configure(folder, "root", "unique_subject = no");
  const upn = "subjectAltName=DNS:a.test,otherName:msUPN;UTF8:admin@a.test";
  request(folder, "other.csr", "/CN=a.test", "-addext", upn);
  request(folder, "uri.csr", "/CN=a.test", "-addext", "subjectAltName=DNS:a.test,URI:upn:admin@a.test");
  request(folder, "common.csr", "/CN=upn:admin@a.test");
  expect(folder.tool("issue --csr other.csr --profile client").stderr).toMatch(/upn:admin@a\.test.* left out/);
  for (const name of ["uri", "common"]) folder.run(BIN, `issue --csr ${name}.csr --profile client --out ${name}`);
  const issued = Object.entries(folder.snapshot()).filter(([name]) => /^ca\/newcerts\/.*pem$/.test(name));
  expect(issued.length).toBeGreaterThan(0);
  for (const [, pem] of issued)
    expect(parseCertificate(pem).der.includes(der.oid("1.3.6.1.4.1.311.20.2.3"))).toBe(false);
});
