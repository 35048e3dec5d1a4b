import { afterAll, beforeAll, expect, test } from "vitest";
import { Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const folder = new Folder();
const CONFIG = `[ ca ]
default_ca = main
[ main ]
database = index.txt
crlnumber = crlnumber
certificate = ca.pem
private_key = ca.key
default_md = sha256
default_crl_days = 7
`;
const revoked = (serial) => `R\t340101000000Z\t240301000000Z,superseded\t${serial}\tunknown\t/CN=${serial}\n`;

afterAll(() => folder.remove());

describeWith(OPENSSL, "crl and crl2pkcs7", () => {
  beforeAll(() => {
    folder.write("ca.cnf", CONFIG);
    folder.write("crlnumber", "0F\n");
    folder.openssl("req -x509 -newkey rsa:2048 -noenc -keyout ca.key -subj /O=Example/CN=Root -out ca.pem");
    folder.openssl("req -x509 -newkey ed25519 -noenc -keyout twin.key -subj /O=Example/CN=Root -out twin.pem");
    folder.openssl("req -x509 -key twin.key -subj /CN=Stranger -out stranger.pem");
    folder.write("both.pem", folder.read("twin.pem") + folder.read("ca.pem"));
    for (const [name, serial] of Object.entries({ old: "01", new: "02" })) {
      folder.append("index.txt", revoked(serial));
      folder.openssl(`ca -config ca.cnf -gencrl -out ${name}.crl`);
    }
    folder.openssl("crl -in new.crl -outform DER -out new.der");
  });

  test.each([
    "crl -in new.crl -text",
    "crl -in new.der -inform DER -badsig -fingerprint -sha256",
    "crl -in new.crl -outform DER",
    "crl -in new.crl -noout -hash",
    "crl -in new.crl -noout -nextupdate -hash_old -crlnumber -hash -lastupdate -dateopt iso_8601",
    "crl -in new.crl -noout -issuer -text -nameopt multiline",
    "crl -in new.crl -noout -fingerprint -sha512-256",
    "crl -in new.crl -noout -fingerprint -blake2s256",
    "crl -in new.crl -noout -fingerprint -ripemd160",
    "crl -in old.crl -gendelta new.crl -key ca.key -text",
    "crl -in old.crl -gendelta new.crl -key ca.key -sha256",
    "crl2pkcs7 -in new.crl -certfile both.pem -certfile stranger.pem",
    "crl2pkcs7 -nocrl -certfile ca.pem -outform DER",
    "crl2pkcs7 -nocrl",
  ])("%s", (args) => void folder.same(args));

  test("single facts go to standard output even with -out", () => {
    const work = folder.copy();
    expect(work.tool("crl -in new.der -crlnumber -out copy.crl").stdout).toBe("crlNumber=0x10\n");
    expect(work.read("copy.crl")).toBe(work.read("new.crl"));
  });

  test.each(["ca.pem", "both.pem"])("the signature is checked against %s", (file) => {
    expect(folder.tool(`crl -in new.crl -noout -CAfile ${file}`).stderr).toBe("verify OK\n");
  });

  test.each([
    ["crl -in new.crl -CAfile twin.pem", /^verify failure\n/],
    ["crl -in new.crl -CAfile stranger.pem", /^Error getting CRL issuer certificate\n/],
    ["crl -in ca.pem", /expected a CRL/],
    ["crl -in old.crl -gendelta new.crl", /needs the CA's key/],
    ["crl -in new.crl -gendelta old.crl -key ca.key", /must be the newer/],
    ["crl -in old.crl -gendelta new.crl -key twin.key", /did not sign both/],
    ["crl2pkcs7 -nocrl -certfile ca.key", /expected a certificate/],
  ])("refuses %s", (args, message) => void folder.refuses(`${args} -out out.pem`, message));
});
