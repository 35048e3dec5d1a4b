import { expect, test } from "vitest";
import { shellWords } from "../../src/cli/openssl/ca-pl/shell-words.js";
import { decodeCrl } from "../../src/pki/crl.js";
import { rows } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";

const ROOT = ["-extra-req", "-newkey ed25519 -passout pass:s3cret -subj '/C=NZ/ST=Otago/O=Tui Works/CN=Root'"];
const UNLOCK = ["-extra-ca", "-passin pass:s3cret -batch"];

test("a CA's whole life, on the machine's own configuration or the built-in one, with no pass phrase shown", () => {
  const folder = scratch();
  const printed = [
    ["-newca", ...ROOT, ...UNLOCK],
    ["-newreq-nodes", "-extra-req", "-newkey ed25519 -subj /CN=host"],
    ["-sign", ...UNLOCK],
    ["-verify"],
    ["-pkcs12", "My Laptop", "-extra-pkcs12", "-passout=pass:s3cret"],
    ["-revoke", "newcert.pem", "superseded", "-extra-ca", "-key s3cret"],
    ["-crl", ...UNLOCK],
  ].map((args) => folder.tool(["CA.pl", ...args], { input: "\n" }).stdout);

  expect(printed.join("")).toContain("newcert.pem: OK");
  expect(printed.join("")).not.toContain("s3cret");
  expect(rows(folder, "demoCA/index.txt").map(({ status }) => status)).toEqual(["V", "R"]);
  expect([...decodeCrl(folder.bytes("demoCA/crl/crl.pem")).entries()]).toHaveLength(1);
  expect(folder.tool("pkcs12 -in newcert.p12 -passin pass:s3cret -nokeys").stdout).toContain("friendlyName: My Laptop");
  folder.refuses(["CA.pl", "-newca", ...ROOT], /never overwritten/, { input: "\n" });
});

test("-newca from an existing certificate and key can sign at once", () => {
  const folder = scratch();
  folder.tool("req -x509 -newkey ed25519 -noenc -subj /CN=Old -keyout both.pem -out both.pem");
  folder.tool("CA.pl -newca", { input: "both.pem\n" });
  folder.tool(["CA.pl", "-newreq-nodes", "-extra-req", "-newkey ed25519 -subj /CN=host"]);
  folder.tool("CA.pl -sign -extra-ca -batch");
  expect(folder.tool("CA.pl -verify").stdout).toContain("newcert.pem: OK");
  expect(folder.mode("demoCA/private/cakey.pem")).toBe(0o600);
});

test.each([
  ["a missing file", [], "missing.pem\n"],
  ["a failed request", ["-extra-req", "-subj nonsense"], "\n"],
  ["a failed signing", [...ROOT, "-extra-ca", "-passin pass:wrong"], "\n"],
])("-newca leaves nothing behind after %s", (_, options, input) => {
  const folder = scratch();
  expect(folder.run(BIN, ["CA.pl", "-newca", ...options], { input }).status).toBe(1);
  expect(folder.has("demoCA")).toBe(false);
});

test.each([
  ["-sing", /did you mean -sign/],
  ["-sign -batch", /-extra-COMMAND/],
  ["-sign -extra-enc x", /unknown option/],
  ["-sign -extra-ca", /needs a value/],
  ["-sign -extra-ca 'open", /unclosed quote/],
  ["-revoke", /file name/],
])("CA.pl %s is refused", (args, message) => {
  scratch().refuses(`CA.pl ${args}`, message);
});

test("extra options are split as a shell would", () => {
  expect(shellWords(String.raw` -a 'b c' "d \"e\" \f" g\ h'' "" `, "test")).toEqual([
    "-a",
    "b c",
    'd "e" \\f',
    "g h",
    "",
  ]);
});
