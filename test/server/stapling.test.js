// Go's OCSP client, as Caddy uses it, is stricter about the signer than OpenSSL and GnuTLS.
import { once } from "node:events";
import tls from "node:tls";
import { expect, test } from "vitest";
import { scratch } from "../support/folder.js";
import { describeWith, peer } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { serve } from "./fixture.js";

describeWith(peer("caddy", "caddy"), "Caddy", () => {
  test("staples the answer of an issuing CA", async () => {
    const folder = scratch();
    const httpPort = await freePort();
    folder.tool(`init --name Tui --no-password --url http://127.0.0.1:${httpPort}`);
    folder.tool("issue a.test");
    await serve(folder, `--http-port ${httpPort}`);
    const port = await freePort();
    const site = {
      listen: [`127.0.0.1:${port}`],
      protocols: ["h1"],
      automatic_https: { disable: true },
      tls_connection_policies: [{}],
    };
    const config = {
      admin: { disabled: true, config: { persist: false } },
      storage: { module: "file_system", root: folder.file("store") },
      apps: {
        tls: { certificates: { load_files: [{ certificate: "a.test.pem", key: "a.test.key" }] } },
        http: { servers: { site } },
      },
    };
    folder.write("caddy.json", JSON.stringify(config));
    const env = { HOME: folder.path, XDG_CONFIG_HOME: folder.path, XDG_DATA_HOME: folder.path };
    const caddy = folder.start("caddy", "run --config caddy.json", { env });
    await expect.poll(() => caddy.output.stderr, { timeout: 60_000 }).toContain("serving initial");

    const ca = folder.read("pki/root.pem");
    const socket = tls.connect({ host: "127.0.0.1", port, servername: "a.test", ca, requestOCSP: true });
    const [staple] = await once(socket, "OCSPResponse");
    socket.destroy();
    expect(staple, caddy.output.stderr).toBeInstanceOf(Buffer);
    folder.write("staple.der", staple);
    const verdict = folder.openssl("ocsp -respin staple.der -CAfile pki/root.pem -issuer pki/ca.pem -cert a.test.pem");
    expect(verdict.stderr).toContain("Response verify OK");
    expect(verdict.stdout).toContain("a.test.pem: good");
  });
});
