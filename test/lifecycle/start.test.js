// The ways in which `init` starts a CA from what exists.
import { expect, test } from "vitest";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { certificatesIn, crlsIn, expectVerdicts, issuersOf, REVOKED, verdict } from "./fixture.js";

const EC = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc";
const USAGE = "-addext keyUsage=critical,keyCertSign,cRLSign";

/** A company's root, which has revoked serial 07 on its CRL number 10. */
function withRoot() {
  const folder = scratch();
  folder.openssl(`req -x509 ${EC} -keyout corp.key -subj /O=Corp/CN=Corp -days 4000 ${USAGE} -out corp.pem`);
  folder.write("corp.txt", "R\t450101000000Z\t250101000000Z,keyCompromise\t07\tunknown\t/CN=x\n");
  folder.write("corp.number", "10\n");
  folder.write(
    "corp.cnf",
    "[ca]\ndefault_ca=c\n[c]\ndatabase=corp.txt\ncrlnumber=corp.number\ndefault_md=sha256\ncrl_extensions=e\n[e]\nauthorityKeyIdentifier=keyid\n",
  );
  folder.openssl("ca -config corp.cnf -cert corp.pem -keyfile corp.key -gencrl -crldays 300 -out corp.crl");
  folder.write("secret", "a long secret\n");
  return folder;
}

describeWith(OPENSSL, "init", () => {
  test("with subjects, lifetimes and two passwords", () => {
    const folder = withRoot();
    folder.write("other", "another secret\n");
    folder.tool(
      "init --subject /C=NZ/O=Tui/CN=Issuer --days 500 --root-subject /C=NZ/CN=Top --root-days 900 --password-file secret --root-password-file other --key-type p384",
    );
    const days = ({ subject, notBefore, notAfter }) => [subject, Math.round((notAfter - notBefore) / 86_400_000)];
    expect(certificatesIn(folder, "pki/ca.pem").map(days)).toEqual([
      ["/C=NZ/O=Tui/CN=Issuer", 500],
      ["/C=NZ/CN=Top", 900],
    ]);
    folder.openssl("pkey -in pki/private/root.key -passin file:other -noout");
    folder.tool("issue a.test --password-file secret");
    expect(verdict(folder, "a.test.pem")).toBe("OK");
  });

  test("under a root that exists: its key is not copied, and what it has revoked stays so", () => {
    const folder = withRoot();
    folder.refuses("init --no-password --root-cert corp.pem", /go together/);
    folder.openssl("genpkey -algorithm ed25519 -out wrong.key");
    folder.refuses("init --no-password --root-cert corp.pem --root-key wrong.key", /do not match/);
    expect(folder.copy().tool("init --no-password --root-cert corp.pem --root-key corp.key").stderr).toMatch(
      /lists nothing.*--crl/,
    );
    folder.tool("init --no-password --root-cert corp.pem --root-key corp.key --crl corp.crl");
    const body = folder.read("corp.key").split("\n")[1];
    expect(
      Object.entries(folder.snapshot())
        .filter(([, text]) => text.includes(body))
        .map(([name]) => name),
    ).toEqual(["corp.key"]);
    folder.tool("issue a.test");
    expect(verdict(folder, "a.test.pem", { roots: "corp.pem" })).toBe("OK");
    expect(folder.tool("publish --root-key corp.key").stderr).toBe("");
    expect(crlsIn(folder, "pki/root/crl.pem")).toMatchObject([{ number: "12", revoked: [{ serial: "07" }] }]);
    folder.tool("doctor --quiet");
  });

  test("through a request: commands say that the CA waits, and the root's CRL is passed on", () => {
    const folder = withRoot();
    folder.tool("init --name Tui --no-password --csr ca.csr --permit test");
    for (const command of [
      "issue a.test",
      "publish",
      "serve --port 0 --http-port 0",
      "ca -config pki/openssl.cnf -gencrl",
    ])
      folder.refuses(command, /waits for .*issuer install/);
    expect(folder.run(BIN, "doctor")).toMatchObject({ status: 1, stdout: expect.stringMatching(/issuer install/) });
    expect(issuersOf(folder)).toMatchObject([{ state: "waiting" }]);
    folder.openssl("x509 -req -in ca.csr -CA corp.pem -CAkey corp.key -days 900 -copy_extensions copy -out signed.pem");
    expect(folder.tool("issuer install signed.pem corp.pem").stderr).toMatch(/publish --root-crl FILE/);
    folder.tool("publish --root-crl corp.crl");
    for (const name of ["a.test", "b.test"]) folder.tool(`issue ${name}`);
    folder.refuses("issue a.example", /name constraints/);
    folder.tool("revoke b.test");
    expectVerdicts(folder, { "a.test.pem": "OK", "b.test.pem": REVOKED });

    folder.tool("issuer renew --csr again.csr");
    folder.openssl(
      "x509 -req -in again.csr -CA corp.pem -CAkey corp.key -days 2000 -copy_extensions copy -out again.pem",
    );
    folder.tool("issuer install again.pem");
    expect(issuersOf(folder)).toMatchObject([
      { state: "current", serial: certificatesIn(folder, "again.pem")[0].serial },
    ]);
    expect(folder.tool("doctor").stdout).not.toMatch(/^(warning|fault)/m);
  });

  test("from an intermediate with an encrypted traditional key and a separate root, as step-ca keeps them", () => {
    const folder = withRoot();
    folder.openssl(
      `req -x509 ${EC} -keyout plain.key -subj /CN=Middle -CA corp.pem -CAkey corp.key -days 900 ${USAGE} -out middle.crt`,
    );
    folder.openssl("ec -in plain.key -aes256 -passout file:secret -out middle_key");
    folder.refuses("init --ca-cert middle.crt --ca-key middle_key", /needs its password/);
    folder.refuses("init --ca-cert middle.crt --ca-key corp.key", /do not match/);
    folder.tool(
      "init --ca-cert middle.crt --ca-key middle_key --root-cert corp.pem --crl corp.crl --password-file secret",
    );
    expect(folder.read("pki/private/ca.key")).toMatch(/ENCRYPTED/);
    folder.tool("issue a.test --password-file secret");
    expect(verdict(folder, "a.test.pem")).toBe("OK");
  });

  test("from a root that has no cRLSign and pathlen:0, as mkcert makes it", () => {
    const folder = scratch();
    const extensions = "-addext basicConstraints=critical,CA:TRUE,pathlen:0 -addext keyUsage=critical,keyCertSign";
    folder.write("empty.cnf", "[req]\ndistinguished_name=dn\n[dn]\n");
    folder.openssl(
      `req -x509 -config empty.cnf ${EC} -keyout rootCA-key.pem -subj /O=dev/CN=dev -days 900 ${extensions} -out rootCA.pem`,
    );
    folder.refuses("init --no-password --root-cert rootCA.pem --root-key rootCA-key.pem", /pathlen/);
    expect(folder.tool("init --ca-cert rootCA.pem --ca-key rootCA-key.pem").stderr).toMatch(/lacks cRLSign/);
    folder.tool("issue a.test");
    folder.openssl("verify -CAfile rootCA.pem a.test.pem");
    folder.tool("doctor --quiet");
    folder.tool("issuer renew");
    folder.tool("revoke a.test");
    expect(verdict(folder, "a.test.pem", { crls: "pki/crl.pem" })).toBe(REVOKED);
    expect(folder.tool("issuer rotate").stderr).toMatch(/pathlen leaves no room/);
  });
});
