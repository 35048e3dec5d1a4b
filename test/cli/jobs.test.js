// Whole jobs, each in at most three of our commands, judged by the program that they are for.
import { once } from "node:events";
import fs from "node:fs";
import { dirname, join } from "node:path";
import tls from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { parseCertificate } from "../../src/index.js";
import { scratch } from "../support/folder.js";
import { describeWith, findProgram, OPENSSL, peer } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { POSTGRES, startPostgres } from "../support/postgres.js";
import { INITDB } from "../support/postgres-cluster.js";

const INIT = "init --name Tui --no-password";
const PATIENCE = { timeout: 60_000 };

describeWith(POSTGRES, "PostgreSQL", () => {
  test("lets a user in by their client certificate, and as no one else", { timeout: 300_000 }, async () => {
    const folder = scratch();
    folder.tool(INIT);
    folder.tool("issue localhost 127.0.0.1");
    folder.tool("issue Pat.Lee --profile client");

    const cluster = await startPostgres();
    onTestFinished(() => cluster.remove());
    const setting = async (name) => (await cluster.run(`SHOW ${name}`)).rows[0][name];
    const data = await setting("data_directory");
    const port = await setting("port");
    const { uid, gid } = fs.statSync(data);
    for (const [from, to] of Object.entries({
      "localhost.pem": "server.crt",
      "localhost.key": "server.key",
      "pki/root.pem": "root.crt",
    })) {
      fs.copyFileSync(folder.file(from), join(data, to));
      fs.chownSync(join(data, to), uid, gid);
    }
    await cluster.run('CREATE ROLE "Pat.Lee" LOGIN');
    fs.appendFileSync(join(data, "postgresql.conf"), "ssl = on\nssl_ca_file = 'root.crt'\n");
    fs.writeFileSync(join(data, "pg_hba.conf"), "hostssl all all 127.0.0.1/32 cert\n");
    process.kill(Number.parseInt(fs.readFileSync(join(data, "postmaster.pid"), "utf8"), 10), "SIGHUP");

    const logIn = (user) =>
      folder.run(findProgram("psql", [dirname(fs.realpathSync(INITDB))]), [
        `host=127.0.0.1 port=${port} dbname=postgres user=${user} sslmode=verify-full sslrootcert=pki/root.pem sslcert=Pat.Lee.pem sslkey=Pat.Lee.key`,
        "-XAtwc",
        "SELECT current_user",
      ]);
    await expect.poll(() => logIn("Pat.Lee"), PATIENCE).toMatchObject({ stdout: "Pat.Lee\n" });
    expect(logIn("test").stderr).toMatch(/certificate authentication failed/);
  });
});

const JAVA_SERVER = `import java.io.*; import java.net.*; import javax.net.ssl.*;
class Serve { public static void main(String[] none) throws Exception {
  var store = java.security.KeyStore.getInstance(new File("localhost.p12"), "s3cret".toCharArray());
  var keys = KeyManagerFactory.getInstance("PKIX"); keys.init(store, "s3cret".toCharArray());
  var trust = TrustManagerFactory.getInstance("PKIX"); trust.init(store);
  var context = SSLContext.getInstance("TLS"); context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
  var server = context.getServerSocketFactory().createServerSocket(0, 1, InetAddress.getLoopbackAddress());
  System.out.println(store.isKeyEntry("localhost") + " " + store.isCertificateEntry("root") + " " + server.getLocalPort());
  try (var socket = server.accept()) { socket.getOutputStream().write(42); socket.getInputStream().read(); }
} }`;

describeWith(peer("keytool", "default-jdk-headless"), "Java", () => {
  test("serves from a key store that keytool added to, and that was then renewed", { timeout: 300_000 }, async () => {
    const folder = scratch();
    folder.write("password", "s3cret\n");
    folder.tool(INIT);
    folder.tool("issue localhost --p12-password-file password");
    folder.succeed(
      "keytool",
      "-importcert -noprompt -alias root -file pki/root.pem -keystore localhost.p12 -storepass s3cret",
    );
    const [{ serial }] = JSON.parse(
      folder.tool("renew localhost.p12 --new-key --p12-password-file password --json").stdout,
    );

    folder.write("Serve.java", JAVA_SERVER);
    const java = folder.start("java", "-XX:TieredStopAtLevel=1 -Djava.net.preferIPv4Stack=true Serve.java");
    await expect.poll(() => java.output.stdout || java.output.stderr, { timeout: 200_000 }).toMatch(/^true true \d+\n/);
    expect(await serialAt(Number(java.output.stdout.split(" ")[2]), folder)).toBe(BigInt(`0x${serial}`));
  });
});

async function serialAt(port, folder) {
  const socket = tls.connect({ host: "127.0.0.1", port, servername: "localhost", ca: folder.read("pki/root.pem") });
  await once(socket, "secureConnect");
  const { serialNumber } = socket.getPeerCertificate();
  socket.on("error", () => {}).end();
  return BigInt(`0x${serialNumber}`);
}

describeWith(OPENSSL, "a cluster", () => {
  test("has nodes with its O= that are server and client to each other", async () => {
    const folder = scratch();
    folder.tool(INIT);
    for (const node of ["one", "two"])
      folder.tool(`issue ${node}.a.test --subject /O=Cluster --profile server --profile client`);
    for (const [server, client] of [
      ["one", "two"],
      ["two", "one"],
    ]) {
      const seen = [];
      const credentials = {
        cert: folder.read(`${server}.a.test.pem`),
        key: folder.read(`${server}.a.test.key`),
        ca: folder.read("pki/root.pem"),
      };
      const listener = tls.createServer({ ...credentials, requestCert: true }, (socket) => {
        seen.push({ ...socket.getPeerCertificate().subject });
        socket.end("welcome\n");
      });
      onTestFinished(() => listener.close());
      await once(listener.listen(0, "127.0.0.1"), "listening");
      const own = `-cert ${client}.a.test.pem -cert_chain ${client}.a.test.pem -key ${client}.a.test.key`;
      const checks = `-CAfile pki/root.pem -verify_hostname ${server}.a.test -verify_return_error`;
      const { stdout } = await folder.start(
        "openssl",
        `s_client -quiet -connect 127.0.0.1:${listener.address().port} ${own} ${checks}`,
      ).finished;
      expect([stdout, seen]).toEqual(["welcome\n", [{ O: "Cluster", CN: `${client}.a.test` }]]);
    }
  });
});

const NGINX = findProgram("nginx", ["/usr/sbin"]);

describeWith(peer("nginx", "nginx-light", NGINX !== undefined), "nginx", () => {
  test("serves the new certificate and key after the cron line", { timeout: 300_000 }, async () => {
    const folder = scratch();
    folder.tool(INIT);
    folder.tool("issue localhost --days 10");
    const port = await freePort();
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
      .map((name) => `${name}_temp_path tmp;`)
      .join(" ");
    folder.write(
      "nginx.conf",
      `daemon off; pid nginx.pid; events {}
      http { access_log off; ${temporary}
        server { listen 127.0.0.1:${port} ssl; ssl_certificate localhost.pem; ssl_certificate_key localhost.key; } }`,
    );
    const options = `-p ${folder.path} -e stderr -c nginx.conf`;
    const nginx = folder.start(NGINX, options);
    // Its worker would outlive a master that is killed outright.
    onTestFinished(() => void (nginx.child.exitCode === null && process.kill(-nginx.child.pid, "SIGKILL")));
    const inFile = () => BigInt(`0x${parseCertificate(folder.bytes("localhost.pem")).serial}`);
    const first = inFile();
    await expect.poll(() => serialAt(port, folder), PATIENCE).toBe(first);

    folder.tool([
      "renew",
      "localhost.pem",
      "--if-expires-within",
      "30d",
      "--new-key",
      "--exec",
      `${NGINX} ${options} -s reload`,
    ]);
    expect(inFile()).not.toBe(first);
    await expect.poll(() => serialAt(port, folder), PATIENCE).toBe(inFile());
  });
});
