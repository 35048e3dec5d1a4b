import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BIN, Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const folder = new Folder();
const AS_CA = "-CA ca.pem -CAkey ca.key";
/** Everything but the clock and the signature. */
const SHAPE = "-noout -text -certopt no_validity,no_sigdump";
const EXTENSIONS = `extensions = leaf
[ leaf ]
subjectAltName = DNS:*.a.test, IP:192.0.2.7, email:z@a.test, email:b@a.test, email:pat@a.test, email:c@a.test
authorityInfoAccess = OCSP;URI:http://z.test, caIssuers;URI:http://ca.test, OCSP;URI:http://a.test
extendedKeyUsage = serverAuth
[ other ]
keyUsage = critical, keyAgreement
`;

afterAll(() => folder.remove());

describeWith(OPENSSL, "x509", () => {
  beforeAll(() => {
    folder.write("ext.cnf", EXTENSIONS);
    const request = (name, rest) => folder.openssl(`req -newkey rsa:2048 -noenc -keyout ${name}.key ${rest}`);
    request("ca", "-x509 -subj /CN=Root -addext basicConstraints=critical,CA:TRUE -out ca.pem");
    request(
      "leaf",
      "-subj /O=Zoë/CN=leaf/emailAddress=pat@a.test -utf8 -addext subjectAltName=DNS:b.test -out leaf.csr",
    );
    folder.openssl("req -new -key leaf.key -subj /CN=sub -addext basicConstraints=CA:TRUE -out sub.csr");
    folder.openssl(`x509 -req -in leaf.csr ${AS_CA} -set_serial 255 -extfile ext.cnf -out leaf.pem`);
    folder.openssl("x509 -in ca.pem -setalias Zoë -addtrust serverAuth -addreject 1.2.3 -out trusted.pem");
    folder.openssl("genpkey -algorithm ed25519 -out ed.key");
    folder.openssl("pkey -in ed.key -pubout -out ed.pub");
  });

  test.each([
    "-in leaf.pem -text",
    "-in leaf.pem -outform DER -serial",
    "-in leaf.pem -nocert -issuer -dates -serial -next_serial -startdate -subject -issuer -dateopt iso_8601",
    "-in leaf.pem -noout -email -ocsp_uri -ocspid -modulus -pubkey -alias",
    "-in leaf.pem -noout -hash -issuer_hash -subject_hash_old -issuer_hash_old -fingerprint",
    "-in leaf.pem -noout -SHA256 -fingerprint -subject -nameopt utf8 -nameopt sep_multiline",
    "-in leaf.pem -noout -ext extendedKeyUsage,subjectAltName,nothing -text",
    "-in leaf.pem -noout -ext keyUsage",
    "-in leaf.pem -noout -purpose",
    "-in ca.pem -noout -purpose",
    "-in leaf.pem -checkend 60 -serial",
    "-in leaf.pem -checkend 99999999",
    "-in leaf.pem -checkip 192.0.2.7 -checkemail pat@a.test -checkhost www.a.test",
    "-in leaf.pem -noout -checkip ::1 -checkemail x@a.test -checkhost leaf",
    "-in leaf.pem -badsig -fingerprint",
    "-in trusted.pem -text -alias",
    "-in trusted.pem -trustout",
    "-in trusted.pem -addtrust clientAuth -clrreject -text",
    "-in trusted.pem -addtrust clientAuth -clrtrust -setalias new",
    "-in leaf.pem -trustout",
    "-in leaf.pem -x509toreq -key leaf.key",
    "-in leaf.pem -x509toreq -key leaf.key -copy_extensions copy -subj /CN=new -sha384",
    "-in leaf.pem -x509toreq -key ed.key -extfile ext.cnf -extensions other",
    "-in leaf.pem -key leaf.key -preserve_dates",
    "-in ca.pem -key ca.key -preserve_dates -clrext -set_serial -2",
    `-in ca.pem -CA leaf.pem -CAkey leaf.key -preserve_dates -set_serial 3 -ext basicConstraints`,
    `-req -in leaf.csr ${AS_CA} -set_serial 1 ${SHAPE}`,
    `-req -in leaf.csr ${AS_CA} -set_serial 1 -copy_extensions copy -force_pubkey ed.pub ${SHAPE}`,
    `-req -in leaf.csr ${AS_CA} -set_serial 1 -copy_extensions copy -extfile ext.cnf -subj /CN=new ${SHAPE}`,
    `-req -in leaf.csr -signkey ed.key -set_serial 1 -extfile ext.cnf -extensions other ${SHAPE}`,
    `-new -subj /CN=new -key ca.key -set_serial 0x10 -sigopt rsa_padding_mode:pss -sha512 ${SHAPE}`,
    `-new -subj /CN=new -force_pubkey ed.pub ${AS_CA} -set_serial 1 -days -1 -checkend 0`,
  ])("%s", (args) => void folder.same(`x509 ${args}`));

  test.each([
    ["-in leaf.csr", /expected a certificate, but found CERTIFICATE REQUEST/],
    ["-req -in leaf.csr", /no private key to sign with/],
    [`-req -in leaf.csr ${AS_CA} -key leaf.key`, /-key and -CA cannot be used together/],
    ["-req -in leaf.csr -CA ca.pem -CAkey leaf.key -CAcreateserial", /do not match/],
    [`-req -in leaf.csr ${AS_CA} -CAserial none.srl`, /"none.srl" is missing/],
    [`-req -in leaf.csr ${AS_CA} -CAcreateserial -out no/such/folder`, /no\/such\/folder/],
    [`-req -in leaf.csr ${AS_CA} -CAcreateserial -extfile ext.cnf -extensions none`, /none/],
    [`-req -in sub.csr ${AS_CA} -CAcreateserial -copy_extensions copyall`, /would make it a CA/],
    [`-in leaf.pem ${AS_CA}`, /signature does not match/],
    ["-in leaf.pem -checkip nonsense", /not an IP address/],
    ["-in leaf.pem -subject -nameopt onelin", /did you mean oneline/],
  ])("refuses %s", (args, message) => void folder.refuses(`x509 -out out.pem ${args}`, message));

  test("a copied extension makes a CA when that is allowed in so many words", () => {
    const args = `x509 -req -in sub.csr ${AS_CA} -copy_extensions copy -allow_ca_requests -noout -text`;
    expect(folder.tool(args).stdout).toContain("CA:TRUE");
  });

  test("a change that nothing signs is not made", () => {
    const { stdout, stderr } = folder.tool("x509 -in leaf.pem -subj /CN=other");
    expect(stdout).toBe(folder.read("leaf.pem"));
    expect(stderr).toMatch(/-subj has no effect/);
  });

  describe("the serial file", () => {
    const SIGN = `x509 -req -in leaf.csr ${AS_CA} -noout -serial`;

    test("is made only when asked for, and then taken in turns with openssl", () => {
      const work = folder.copy();
      const before = Object.keys(work.snapshot());
      work.tool(SIGN);
      expect(Object.keys(work.snapshot())).toEqual(before);
      expect(work.tool(`${SIGN} -CAcreateserial`).stdout).toBe(`serial=${work.read("ca.srl")}`);
      expect(Object.keys(work.snapshot())).toEqual([...before, "ca.srl"].sort());
      work.write("ca.srl", "FE\n");
      expect([work.openssl(SIGN).stdout, work.tool(SIGN).stdout]).toEqual(["serial=FF\n", "serial=0100\n"]);
    });

    test.each([
      ["one digit and no line end", "9"],
      ["a byte-order mark and CRLF", "\uFEFF09\r\n"],
      ["UTF-16", Buffer.from("\uFEFF09 \r\n", "utf16le")],
    ])("may have %s", (_, content) => {
      const work = folder.copy();
      work.write("n.srl", content);
      expect(work.tool(`${SIGN} -CAserial n.srl`).stdout).toBe("serial=0A\n");
    });

    test("is left alone when it holds no number", () => {
      const work = folder.copy();
      work.write("ca.srl", "oops\n");
      work.refuses(`${SIGN} -CAcreateserial`, /not one hexadecimal number/);
    });

    test("gives each of several runs at once a serial of its own", async () => {
      const work = folder.copy();
      work.write("ca.srl", "00\n");
      const runs = await Promise.all(Array.from({ length: 6 }, () => work.start(BIN, SIGN).finished));
      expect(runs.map(({ stdout }) => stdout).sort()).toEqual([1, 2, 3, 4, 5, 6].map((n) => `serial=0${n}\n`));
    });
  });
});
