// Other programs' path builders, before and after each kind of rotation.
import { mkdirSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Folder } from "../support/folder.js";
import { describeWith, peer } from "../support/peers.js";
import { certificatesIn } from "./fixture.js";

const folder = new Folder();
afterAll(() => folder.remove());

/** A holder's file, the one root that the client has, and whether it has to be accepted. */
const CASES = [
  ["first", "root-1", true],
  ["second", "root-1", true],
  ["renewed", "root-1", true],
  ["first", "root-1-renewed", true],
  ["third", "root-1", true],
  ["third", "root-2", true],
  ["fourth", "root-1", true],
  ["fourth", "root-2", true],
  ["fourth", "root-3", true],
  ["first", "root-2", false],
];
const EXPECTED = CASES.map(([, , isAccepted]) => isAccepted);

beforeAll(() => {
  const stages = [
    ["init --no-password --permit test", "first", "root-1"],
    ["issuer rotate --key-type rsa2048", "second"],
    ["issuer renew --root", undefined, "root-1-renewed"],
    ["issuer renew", "renewed"],
    ["issuer rotate --root --key-type p384", "third", "root-2"],
    ["issuer rotate --root", "fourth", "root-3"],
  ];
  for (const [command, holder, root] of stages) {
    folder.tool(command);
    if (holder) folder.tool(`issue ${holder}.test`);
    if (root) folder.write(`${root}.pem`, certificatesIn(folder, "pki/root.pem")[0].pem);
  }
});

describeWith(peer("certtool", "gnutls-bin"), "GnuTLS", () => {
  test("accepts each chain under each root that should vouch for it", () => {
    const accepts = ([holder, root]) =>
      folder.run("certtool", `--verify --load-ca-certificate ${root}.pem --infile ${holder}.test.pem`).status === 0;
    // GnuTLS looks past one cross certificate for a root that it has, and not past two. The whole root.pem does.
    const withRootFile = ([holder, root]) => [holder, root === "root-3" ? "pki/root" : root];
    expect(CASES.map(withRootFile).map(accepts)).toEqual(EXPECTED);
  });
});

describeWith(peer("vfychain", "libnss3-tools"), "NSS", () => {
  test("accepts each chain under each root that should vouch for it", () => {
    for (const root of new Set(CASES.map(([, name]) => name))) {
      mkdirSync(folder.file(root));
      folder.succeed("certutil", `-N --empty-password -d sql:${root}`);
      folder.succeed("certutil", `-A -n root -t C,, -i ${root}.pem -d sql:${root}`);
    }
    const accepts = ([holder, root]) => {
      const files = certificatesIn(folder, `${holder}.test.pem`).map(({ der }, index) => {
        folder.write(`${index}.der`, der);
        return `${index}.der`;
      });
      return folder.run("vfychain", ["-d", `sql:${root}`, "-pp", "-u", "1", ...files]).status === 0;
    };
    expect(CASES.map(accepts)).toEqual(EXPECTED);
  });
});

const JUDGE = `import java.io.*; import java.security.cert.*; import java.util.*;
public class Judge {
  public static void main(String[] files) throws Exception {
    var factory = CertificateFactory.getInstance("X.509");
    var crls = factory.generateCRLs(new FileInputStream("pki/crl-chain.pem"));
    for (int i = 0; i < files.length; i += 2) {
      var chain = new ArrayList<Object>(factory.generateCertificates(new FileInputStream(files[i])));
      var root = (X509Certificate) factory.generateCertificate(new FileInputStream(files[i + 1]));
      var target = new X509CertSelector();
      target.setCertificate((X509Certificate) chain.get(0));
      var parameters = new PKIXBuilderParameters(Set.of(new TrustAnchor(root, null)), target);
      chain.addAll(crls);
      parameters.addCertStore(CertStore.getInstance("Collection", new CollectionCertStoreParameters(chain)));
      try {
        CertPathBuilder.getInstance("PKIX").build(parameters);
        System.out.println(true);
      } catch (CertPathBuilderException refusal) {
        System.out.println(false);
      }
    }
  }
}`;

describeWith(peer("java", "default-jdk-headless"), "Java", () => {
  test("accepts each chain, with its CRLs, under each root that should vouch for it", () => {
    folder.write("Judge.java", JUDGE);
    const { stdout } = folder.succeed("java", [
      "Judge.java",
      ...CASES.flatMap(([holder, root]) => [`${holder}.test.pem`, `${root}.pem`]),
    ]);
    expect(stdout.trim().split("\n").map(JSON.parse)).toEqual(EXPECTED);
  });
});
