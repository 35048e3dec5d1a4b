// One CA's life, beside a server that asks for client certificates and checks the CRLs of the whole chain.
import { rmSync } from "node:fs";
import https from "node:https";
import { expect, test } from "vitest";
import { scratch } from "../support/folder.js";
import { describeWith, findProgram, peer } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { issuersOf, move } from "./fixture.js";

const NGINX = findProgram("nginx", ["/usr/sbin"]);

const config = (folder, port) => `daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
  access_log off;
  ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${folder.file("tmp")};`).join(" ")}
  server {
    listen 127.0.0.1:${port} ssl;
    ssl_certificate ${folder.file("localhost.pem")};
    ssl_certificate_key ${folder.file("localhost.key")};
    ssl_client_certificate ${folder.file("pki/root.pem")};
    ssl_crl ${folder.file("pki/crl-chain.pem")};
    ssl_verify_client on;
    ssl_verify_depth 3;
    return 200;
  }
}`;

describeWith(peer("nginx", "nginx-light", NGINX !== undefined), "nginx", () => {
  test("lets in the valid clients of every issuer, and no revoked one, after each step", {
    timeout: 600_000,
  }, async () => {
    const folder = scratch();
    const clients = {};
    const issue = (...names) => {
      for (const name of names) {
        folder.tool(`issue ${name} --profile client`);
        clients[name] = 200;
      }
    };
    const revoke = (name) => {
      folder.tool(`revoke ${name}.pem`);
      clients[name] = 400;
    };
    const statusOf = (port, name) =>
      new Promise((resolve) => {
        const credentials = {
          cert: folder.read(`${name}.pem`),
          key: folder.read(`${name}.key`),
          ca: folder.read("pki/root.pem"),
        };
        const request = https.get({ host: "127.0.0.1", servername: "localhost", port, agent: false, ...credentials });
        request
          .on("response", (response) => resolve(response.resume().statusCode))
          .on("error", ({ code }) => resolve(code));
      });
    async function step(title, work) {
      work();
      const port = await freePort();
      folder.write("nginx.conf", config(folder, port));
      const nginx = folder.start(NGINX, ["-p", folder.path, "-e", "stderr", "-c", folder.file("nginx.conf")]);
      await expect.poll(() => statusOf(port, "ann"), { timeout: 30_000, message: title }).not.toBe("ECONNREFUSED");
      const seen = {};
      for (const name of Object.keys(clients)) seen[name] = await statusOf(port, name);
      expect(seen, `${title}\n${nginx.output.stderr}`).toEqual(clients);
      nginx.child.kill();
      await nginx.finished;
      folder.tool("doctor --quiet");
    }

    await step("init, with the root's key away", () => {
      folder.tool("init --name Tui --no-password");
      move(folder, "pki/private/root.key", "offline.key");
      folder.tool("issue localhost");
      issue("ann", "bob", "cat", "dan");
    });
    await step("revoke", () => revoke("bob"));
    await step("a request is out", () => folder.tool("issuer rotate --csr next.csr"));
    await step("rotate through the request", () => {
      folder.tool("ca -config pki/openssl.cnf -name root -keyfile offline.key -batch -in next.csr -out next.pem");
      folder.tool("issuer install next.pem");
      issue("eve", "fay");
    });
    await step("revoke under each issuer", () => ["cat", "fay"].forEach(revoke));
    await step("backup and restore", () => {
      folder.tool("backup --to ca.backup");
      revoke("dan");
      move(folder, "pki/crl-chain.pem", "latest.pem");
      rmSync(folder.file("pki"), { recursive: true });
      folder.tool("restore ca.backup --dir pki --crl latest.pem");
      issue("gus");
    });
    await step("replace the root", () => {
      folder.tool("issuer rotate --root --root-key offline.key");
      move(folder, "pki/private/root.key", "offline-2.key");
      issue("hal", "ivy");
    });
    await step("revoke under the new root, and renew into it", () => {
      ["ivy", "gus"].forEach(revoke);
      folder.tool("renew eve.pem");
      folder.tool("renew localhost.pem");
    });
    await step("the old root revokes the first issuer", () => {
      folder.tool("issuer revoke 1 --reason cessationOfOperation --root-key offline.key");
      clients.ann = 400;
    });
    expect(issuersOf(folder).map(({ name, state }) => `${name}: ${state}`)).toEqual([
      "Tui Issuing CA 3: current",
      "Tui Issuing CA 2: earlier",
      "Tui Issuing CA: revoked",
    ]);
  });
});
