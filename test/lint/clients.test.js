// Lint warns of a client just when that client refuses the certificate.
import https from "node:https";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../support/folder.js";
import { describeWith, findProgram, peer } from "../support/peers.js";

const JAVA_CHECK = `import java.io.*; import java.security.cert.*; import java.util.*;
class Check { public static void main(String[] files) throws Exception {
  var factory = CertificateFactory.getInstance("X.509");
  var root = (X509Certificate) factory.generateCertificate(new FileInputStream("pki/root.pem"));
  var settings = new PKIXParameters(Set.of(new TrustAnchor(root, null)));
  settings.setRevocationEnabled(false);
  for (var file : files) try {
    var path = factory.generateCertPath(new ArrayList<>(factory.generateCertificates(new FileInputStream(file))));
    CertPathValidator.getInstance("PKIX").validate(path, settings);
  } catch (Exception refusal) { System.out.println(file); }
} }`;

describeWith(peer("java", "default-jdk-headless"), "under name constraints", () => {
  test("the certificates that Java refuses are those with a warning", () => {
    const folder = scratch();
    folder.tool("init --no-password --permit a.test --permit 10.0.0.0/8");
    folder.tool("req -newkey ec -pkeyopt group:P-256 -noenc -keyout k.pem -subj /CN=a -out r.csr");
    const warned = [];
    const sign = (file, commonName, extensions) => {
      folder.write("x.cnf", extensions);
      const signing = "x509 -req -in r.csr -CA pki/ca.pem -CAkey pki/private/ca.key -extfile x.cnf".split(" ");
      const { stdout, stderr } = folder.tool([...signing, "-subj", `/CN=${commonName}`]);
      // The root is the anchor, and so no part of the path.
      const above = folder.read("pki/ca.pem").replace(folder.read("pki/root.pem"), "");
      folder.write(file, stdout + above);
      if (stderr.includes("[refused-by-java]")) warned.push(file);
      return file;
    };
    const client = (names) => `extendedKeyUsage = clientAuth\n${names ? `subjectAltName = ${names}` : ""}`;
    const CA = "basicConstraints = critical, CA:TRUE\nkeyUsage = critical, keyCertSign";
    const files = [
      sign("word", "laptop", client()),
      sign("long-number", "123456789012", client()),
      sign("word-and-mail", "alice", client("email:alice@a.test")),
      sign("word-and-address", "laptop", client("IP:10.0.0.1")),
      sign("address", "192.0.2.1", client("DNS:x.a.test")),
      sign("word-ca", "Sub", CA),
      sign("underscore-uri", "A service", client("URI:spiffe://x_y.a.test/b")),
      sign("number", "1234", client()),
      sign("words", "My laptop", client()),
      sign("underscore", "my_laptop", client()),
      sign("mailbox", "alice@a.test", client("email:alice@a.test")),
      sign("word-and-host", "laptop", client("DNS:laptop.a.test")),
      sign("host", "x.a.test", client()),
      sign("wildcard", "*.a.test", client("DNS:*.a.test")),
      sign("inside-address", "10.0.0.1", client()),
      sign("uri", "A service", client("URI:spiffe://x.a.test/b")),
    ];
    folder.write("Check.java", JAVA_CHECK);
    const refused = folder
      .succeed("java", ["Check.java", ...files])
      .stdout.trim()
      .split("\n");
    expect(refused).toEqual(files.slice(0, 7));
    expect(warned).toEqual(refused);
    expect(folder.tool("issue laptop --profile client").stderr).toMatch(/Java .*"laptop".*\[refused-by-java\]/);
  });
});

describeWith(
  peer(
    "certutil and chromium",
    "libnss3-tools and chromium",
    ["certutil", "chromium"].every((name) => findProgram(name)),
  ),
  "a server's certificate",
  () => {
    test("has a warning just when Chromium refuses its key or its CA's", async () => {
      const folder = scratch();
      folder.write(".pki/nssdb/.keep", "");
      folder.succeed("certutil", "-d sql:.pki/nssdb -N --empty-password");
      const KEYS = {
        p256: "ec -pkeyopt group:P-256",
        p384: "ec -pkeyopt group:P-384",
        p521: "ec -pkeyopt group:P-521",
        ed25519: "ed25519",
        ed448: "ed448",
        pss: "rsa-pss",
      };
      const make = (name, key, args) =>
        folder.tool(
          `req -x509 -config /dev/null -newkey ${KEYS[key]} -noenc -keyout ${name}.key -out ${name}.pem -subj /CN=${name} ${args}`,
        );
      const AS_CA = "-addext basicConstraints=critical,CA:TRUE -addext keyUsage=keyCertSign";
      make("root", "p256", `-days 9 ${AS_CA}`);
      folder.succeed("certutil", "-d sql:.pki/nssdb -A -t C,, -n root -i root.pem");
      for (const key of ["p256", "p521", "ed25519", "pss"])
        make(`ca-${key}`, key, `-days 7 -CA root.pem -CAkey root.key ${AS_CA}`);
      // No name but localhost resolves, so the browser's own background requests go nowhere.
      const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost", "--disable-quic", "--no-proxy-server"];
      const env = { ...process.env, HOME: folder.path, XDG_DATA_HOME: folder.path };
      const browser = await chromium.launch({ executablePath: findProgram("chromium"), args, env });
      onTestFinished(() => browser.close());

      const opened = [];
      const silent = [];
      const pairs = [
        ...Object.keys(KEYS).map((key) => [key, "p256"]),
        ...["p521", "ed25519", "pss"].map((ca) => ["p256", ca]),
      ];
      for (const [key, ca] of pairs) {
        const name = `${key}-under-${ca}`;
        const { stderr } = make(
          name,
          key,
          `-days 5 -CA ca-${ca}.pem -CAkey ca-${ca}.key -addext subjectAltName=DNS:localhost`,
        );
        if (!stderr.includes("[refused-by-browsers]")) silent.push(name);
        const credentials = {
          key: folder.read(`${name}.key`),
          cert: folder.read(`${name}.pem`) + folder.read(`ca-${ca}.pem`),
        };
        const server = https.createServer(credentials, (_, response) => response.end("hello"));
        await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
        onTestFinished(() => void server.close());
        const page = await browser.newPage();
        await page.goto(`https://localhost:${server.address().port}/`).then(
          () => opened.push(name),
          (error) => expect(error.message).toMatch(/ERR_(?:SSL|CERT)_/),
        );
        await page.close();
      }
      expect(opened).toEqual(["p256-under-p256", "p384-under-p256", "p256-under-p521"]);
      expect(silent).toEqual(opened);
    });
  },
);
