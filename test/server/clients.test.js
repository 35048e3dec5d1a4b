// Debian's own ACME clients, each pointed at our server on loopback.
import { expect, test } from "vitest";
import { parseCertificate, parseCrl } from "../../src/index.js";
import { caFolders, ORGANIZATION, rows, SIGN } from "../support/ca-folder.js";
import { describeWith, peer } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { listed, newCas, serve, TEST_DNS, testDns } from "./fixture.js";

const [newCa, newOldCa] = [newCas(), caFolders()];

describeWith(TEST_DNS, "real clients", () => {
  const dns = testDns();

  async function start(folder, more = "") {
    const [http, tls] = [await freePort(), await freePort()];
    const server = await serve(
      folder,
      `--allow *.a.test --allow a.test --resolver ${dns.address} --challenge-tls-port ${tls} ${more}`,
      { port: http },
    );
    folder.write("trust.pem", server.ca);
    const env = {
      REQUESTS_CA_BUNDLE: "trust.pem",
      LEGO_CA_CERTIFICATES: "trust.pem",
      no_proxy: "*",
      NO_PROXY: "*",
      OPENSSL_CONF: undefined,
    };
    const attempt = (program, args) => folder.start(program, args, { env }).finished;
    const succeed = async (program, args) => {
      const { status, stdout, stderr } = await attempt(program, args);
      expect(status, stdout + stderr).toBe(0);
    };
    const certbotFlags = `-n --server ${server.directory} --config-dir certbot --work-dir certbot --logs-dir certbot --agree-tos --register-unsafely-without-email`;
    const legoFlags = `--server ${server.directory} --accept-tos --email admin@a.test --path lego --http.port 127.0.0.1:${http} --tls.port 127.0.0.1:${tls}`;
    return {
      server,
      attempt,
      certbotFlags,
      standalone: `--standalone --http-01-address 127.0.0.1 --http-01-port ${http}`,
      certbot: (args) => succeed("certbot", `${args} ${certbotFlags}`),
      lego: (args) => succeed("lego", `${legoFlags} ${args}`),
      revoked: async () => parseCrl((await server.fetch("/crl")).bytes).revoked,
    };
  }
  const read = (folder, path) => parseCertificate(folder.bytes(path));
  const bindingKey = (folder) => JSON.parse(folder.tool("eab create --json").stdout);

  describeWith(peer("certbot", "certbot"), "certbot", () => {
    const CHAIN = "certbot/live/a.test/fullchain.pem";

    test("obtains by http-01, renews, revokes, and manages its account", async () => {
      const folder = newCa();
      const { certbot, standalone, revoked } = await start(folder);
      await certbot(`certonly ${standalone} -d a.test -d www.a.test`);
      folder.tool(
        `verify -x509_strict -purpose sslserver -verify_hostname www.a.test -CAfile trust.pem -untrusted ${CHAIN} ${CHAIN}`,
      );
      const first = read(folder, CHAIN);
      await certbot("renew --force-renewal --no-random-sleep-on-renew");
      const { serial } = read(folder, CHAIN);
      expect(serial).not.toBe(first.serial);
      await certbot("revoke --cert-name a.test --reason superseded --no-delete-after-revoke");
      expect(await revoked()).toMatchObject([{ serial, reason: "superseded" }]);
      await certbot("update_account");
      await certbot("unregister");
    });

    test("waits for a record that comes late, and gets the profile and lifetime that the operator chose", async () => {
      const folder = newCa();
      const { certbot, server } = await start(folder, "--require-eab --days 12h");
      const { kid, hmacKey } = JSON.parse(folder.tool("eab create --names late.a.test --profile client --json").stdout);
      folder.write("hook", "echo $CERTBOT_VALIDATION >record\n");
      folder.succeed("chmod", "+x hook");
      const obtained = certbot(
        `certonly --manual --preferred-challenges dns --manual-auth-hook ./hook -d late.a.test --eab-kid ${kid} --eab-hmac-key ${hmacKey}`,
      );
      await expect.poll(() => server.output.stdout, { timeout: 100_000 }).toMatch("has no TXT record");
      await dns.setText("_acme-challenge.late.a.test.", folder.read("record").trim());
      await obtained;
      const { purposes, notBefore, notAfter } = read(folder, "certbot/live/late.a.test/cert.pem");
      expect([purposes, notAfter - notBefore]).toEqual([["clientAuth"], 12 * 3_600_000 - 1000]);
    });

    test("obtains a wildcard by dns-01 with an external binding, and revokes with the certificate's key", async () => {
      const folder = newCa();
      const { certbot, certbotFlags, attempt } = await start(folder, "--require-eab");
      const record = '{"host": "_acme-challenge.\'$CERTBOT_DOMAIN\'.", "value": "\'$CERTBOT_VALIDATION\'"}';
      folder.write("hook", `curl -sS --noproxy '*' -d '${record}' ${dns.url}\n`);
      folder.succeed("chmod", "+x hook");
      const obtain =
        "certonly --manual --preferred-challenges dns --manual-auth-hook ./hook -d a.test -d *.a.test --key-type rsa";
      expect((await attempt("certbot", `${obtain} ${certbotFlags}`)).stderr).toMatch(/external account binding/i);
      const { kid, hmacKey } = bindingKey(folder);
      await certbot(`${obtain} --eab-kid ${kid} --eab-hmac-key ${hmacKey}`);
      expect(read(folder, CHAIN).names.toSorted()).toEqual(["*.a.test", "a.test"]);
      await certbot(
        `revoke --cert-path ${CHAIN} --key-path certbot/live/a.test/privkey.pem --reason keycompromise --no-delete-after-revoke`,
      );
      expect(listed(folder, "a.test")).toMatchObject([{ reason: "keyCompromise" }]);
    });
  });

  describeWith(peer("lego", "lego"), "lego", () => {
    const CHAIN = "lego/certificates/a.test.crt";

    test.each(["--http", "--tls"])("obtains with %s and an external binding, renews and revokes", async (challenge) => {
      const folder = newCa();
      const { lego, revoked, server } = await start(folder, "--require-eab");
      const { kid, hmacKey } = bindingKey(folder);
      const flags = `${challenge} -d a.test --eab --kid ${kid} --hmac ${hmacKey}`;
      await lego(`${flags} -d www.a.test run`);
      const first = read(folder, CHAIN);
      await lego(`${flags} -d www.a.test renew --days 100 --no-random-sleep`);
      const { serial, names } = read(folder, CHAIN);
      expect([serial === first.serial, names]).toEqual([false, ["a.test", "www.a.test"]]);
      await lego(`${flags} revoke`);
      expect(await revoked()).toMatchObject([{ serial }]);
      expect((await server.fetch("/metrics")).body).toMatch(
        `{type="${challenge === "--tls" ? "tls-alpn-01" : "http-01"}",result="valid"} 4`,
      );
      expect(server.output.stdout).not.toMatch(hmacKey);
    });

    test("an old CA's policy and unique_subject block nothing, and openssl goes on with the folder", async () => {
      const folder = newOldCa();
      const { lego, revoked } = await start(folder);
      await lego("--http -d a.test run");
      await lego("--http -d a.test renew --days 100 --no-random-sleep");
      expect(rows(folder).filter(({ subject }) => subject.startsWith(`${ORGANIZATION}/CN=a.test`))).toMatchObject([
        { status: "V" },
        { status: "V" },
      ]);
      folder.openssl(`${SIGN} -in a.csr`);
      folder.openssl(`ca -revoke ${CHAIN}`);
      expect(await revoked()).toMatchObject([{ serial: read(folder, CHAIN).serial }]);
      expect([folder.mode("ca/index.txt.server.db"), folder.read("ca/index.txt.attr")]).toEqual([
        0o600,
        "unique_subject = yes\n",
      ]);
    });
  });
});
