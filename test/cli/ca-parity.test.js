import { createPrivateKey } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { chooseScheme } from "../../src/keys/signature.js";
import { softwareSigner } from "../../src/keys/signer.js";
import { nameOf } from "../../src/pki/name.js";
import { signRequest } from "../../src/pki/request.js";
import { encodeString, StringType } from "../../src/pki/strings.js";
import {
  CRL_DATES,
  caFolders,
  configure,
  DATES,
  ORGANIZATION,
  request,
  SIGN,
  sideBySide,
} from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { check } from "../support/seeded.js";

const newCa = caFolders();

function expectSame(folder, ...commands) {
  const [theirs, ours] = sideBySide(folder, commands);
  expect(ours).toEqual(theirs);
}

describeWith(OPENSSL, "ca prints and stores the same bytes as OpenSSL", () => {
  test.each([
    ["with the text form", [], [`ca -batch ${DATES} -in a.csr`]],
    ["several requests", [], [`${SIGN} -infiles a.csr b.csr c.csr`]],
    ["another digest", [], [`${SIGN} -md sha3-384 -in a.csr`]],
    ["dates after 2049", [], ["ca -batch -startdate 20491231235959Z -enddate 20500101000000Z -in a.csr"]],
    ["a new subject", [], [`${SIGN} -policy loose -utf8 -subj /CN=Māori\\/x+O=y -in a.csr`]],
    ["an empty subject", ["x509_extensions = authority"], [`${SIGN} -policy loose -subj /L=x -in a.csr`]],
    ["self-signing", [], [`${SIGN} -selfsign -keyfile leaf.key -extensions authority -in a.csr`]],
    ["repeated subjects", ["unique_subject = no"], [`${SIGN} -in a.csr`, `${SIGN} -infiles a.csr a.csr`]],
    ["a self-signed certificate", [], [`${SIGN} -ss_cert ca/ca.pem`]],
    ["an empty CRL", [], [`ca -gencrl ${CRL_DATES}`]],
    ["expiry", [], ["ca -batch -startdate 100101000000Z -enddate 110101000000Z -in a.csr", "ca -updatedb"]],
    ...["", "-crl_reason SUPERSEDED", "-crl_hold holdInstructionReject", "-crl_CA_compromise 20250301000000Z"].map(
      (how) => [
        `revoking ${how}`,
        [],
        [`${SIGN} -in a.csr -out a.pem`, `ca -revoke a.pem ${how}`, `${SIGN} -in a.csr`],
      ],
    ),
  ])("%s", (_, settings, commands) => {
    const folder = newCa();
    configure(folder, "root", ...settings);
    expectSame(folder, ...commands);
  });

  test("a CRL from rows in any order, with every kind of reason", () => {
    const folder = newCa();
    const causes = [
      "",
      ",unspecified",
      ",keyTime,20240229000000Z",
      ",holdInstruction,1.2.3",
      ",removeFromCRL",
      ",CACompromise",
    ];
    const serials = ["FF", "0100", "7F", "80", "00", "1F".repeat(20)];
    folder.write(
      "ca/index.txt",
      causes
        .map((cause, i) => `R\t450101000000Z\t25020${i + 1}000000Z${cause}\t${serials[i]}\tunknown\t/CN=${i}\n`)
        .join(""),
    );
    configure(folder, "crl", "authorityKeyIdentifier = keyid:always, issuer:always");
    expectSame(folder, `ca -gencrl ${CRL_DATES}`, `ca -gencrl ${CRL_DATES} -crlexts crl -md sha512`);
  });

  test("-spkac", () => {
    const folder = newCa();
    folder.write("in.txt", `${folder.openssl("spkac -key leaf.key").stdout}CN=Kiri\n1.O=One\n2.O=Two\n`);
    expectSame(folder, `ca ${DATES} -notext -policy loose -spkac in.txt -out out.der`);
  });

  test("-msie_hack on a request of UniversalStrings", async () => {
    const folder = newCa();
    const signer = softwareSigner(createPrivateKey(folder.read("leaf.key")));
    const wide = (oid, text) => [{ oid, value: encodeString(text, StringType.universal, oid) }];
    const subject = nameOf([wide("2.5.4.3", "plain"), wide("2.5.4.10", "under_score"), wide("2.5.4.10", "café")]);
    const fields = { version: 1, subject, publicKey: signer.publicKey, attributes: [] };
    folder.write("r.der", (await signRequest(fields, signer, chooseScheme(signer.publicKey))).der);
    expectSame(folder, `${SIGN} -msie_hack -policy loose -inform DER -in r.der`);
  });

  test("random subjects, policies and settings", () => {
    const types = ["O", "OU", "L", "CN", "emailAddress"];
    const field = fc.tuple(fc.constantFrom(...types), fc.constantFrom("Tui Works", "x", "a@b.test", "Root"));
    const policy = fc
      .shuffledSubarray(types)
      .chain((chosen) =>
        fc.tuple(
          ...chosen.map((type) =>
            fc.constantFrom(
              ...["optional", "optional", "optional", "supplied", "match"].map((demand) => `${type} = ${demand}`),
            ),
          ),
        ),
      );
    const options = fc.subarray(["-preserveDN", "-noemailDN", "-extensions moved", "-msie_hack"]);
    const outcomes = new Set();
    const property = fc.property(
      fc.array(field, { minLength: 1, maxLength: 6 }),
      policy,
      options,
      fc.constantFrom("none", "copy", "copyall"),
      (fields, lines, flags, copy) => {
        const folder = newCa();
        configure(folder, "random", ...lines);
        configure(folder, "moved", "keyUsage = digitalSignature", "issuerAltName = email:ca@b.test");
        configure(folder, "root", `copy_extensions = ${copy}`);
        const subject = fields.map(([type, value]) => `/${type}=${value}`).join("");
        folder.openssl([
          "req",
          "-new",
          "-key",
          "leaf.key",
          "-subj",
          subject,
          "-addext",
          "keyUsage=keyAgreement",
          "-out",
          "r.csr",
        ]);
        const [theirs, ours] = ["openssl", BIN].map((program) => {
          const copied = folder.copy();
          const { status, stdout } = copied.run(program, `${SIGN} -policy random ${flags.join(" ")} -in r.csr`);
          return { status, stdout, index: copied.read("ca/index.txt") };
        });
        outcomes.add(ours.status);
        expect(ours).toEqual(theirs);
      },
    );
    check(property, 40);
    expect([...outcomes].sort()).toEqual([0, 1]);
  });

  test.each([[[]], [["name_opt = ca_default", "cert_opt = ca_default"]]])("the dialogue, with %j", (settings) => {
    const folder = newCa();
    configure(folder, "root", ...settings);
    configure(folder, "server", "subjectKeyIdentifier = hash", "authorityKeyIdentifier = keyid");
    request(folder, "r.csr", `${ORGANIZATION}/CN=tab\t/emailAddress=a@b.test`);
    const [theirs, ours] = ["openssl", BIN].map((program) => {
      const { stderr } = folder.copy().succeed(program, `ca ${DATES} -in r.csr`, { input: "y\ny\n" });
      return stderr.replace(/\(\d+ days\)/, "").replace(/^warning: .*\]\n/gm, "");
    });
    expect(ours).toBe(theirs);
  });
});
