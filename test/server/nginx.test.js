// lego, OCSP and the console through a real nginx, in the layouts of docs/proxy.md.
import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { send } from "../support/acme-client.js";
import { describeWith, findProgram, peer } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { newCas, newToken, serve } from "./fixture.js";

const NGINX = findProgram("nginx", ["/usr/sbin"]);
const STREAM = "/usr/lib/nginx/modules/ngx_stream_module.so";
const PEERS = peer(
  "nginx with its stream module, lego and chromium",
  "nginx-light, libnginx-mod-stream, lego and chromium",
  [NGINX, existsSync(STREAM), findProgram("lego"), findProgram("chromium")].every(Boolean),
);
/** nginx connects from here, so that the other loopback addresses are clients like any. */
const PROXY = "127.0.0.9";
const newCa = newCas();

const VERIFY = "proxy_ssl_verify on; proxy_ssl_name localhost; proxy_ssl_trusted_certificate pki/root.pem;";
const LAYOUTS = {
  "TLS passed through": { stream: true },
  "TLS again to us": { pass: ({ port }) => `https://127.0.0.1:${port}; ${VERIFY} proxy_set_header Host $http_host` },
  "plain HTTP to us": { pass: ({ httpPort }) => `http://127.0.0.1:${httpPort}; proxy_set_header Host $http_host` },
  "another public port": {
    hasPublicUrl: true,
    pass: ({ port }) => `https://127.0.0.1:${port}; ${VERIFY} proxy_set_header Host $host`,
  },
  "a path prefix, taken off": {
    hasPublicUrl: true,
    prefix: "/pki",
    pass: ({ httpPort }) => `http://127.0.0.1:${httpPort}/`,
  },
  "a path prefix, passed on": {
    hasPublicUrl: true,
    prefix: "/acme",
    pass: ({ port }) => `https://127.0.0.1:${port}; ${VERIFY} proxy_ssl_server_name on`,
  },
};

function nginxConfig({ stream, pass, prefix = "" }, server, front) {
  const forwarding =
    "proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; proxy_set_header X-Forwarded-Proto $scheme;";
  const passedThrough = `stream { server {
    listen 127.0.0.1:${front.tls}; proxy_bind ${PROXY}; proxy_protocol on; proxy_pass 127.0.0.1:${server.port};
  } }`;
  const ended = () => `server {
    listen 127.0.0.1:${front.tls} ssl; ssl_certificate localhost.pem; ssl_certificate_key localhost.key;
    location ${prefix}/ { ${forwarding} proxy_pass ${pass(server)}; }
  }`;
  return `load_module ${STREAM}; daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
${stream ? passedThrough : ""}
http {
  access_log off; proxy_bind ${PROXY};
  ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path tmp;`).join(" ")}
  proxy_max_temp_file_size 0;
  ${stream ? "" : ended()}
  server {
    listen 127.0.0.1:${front.http};
    location ${prefix}/ { ${forwarding} proxy_pass http://127.0.0.1:${server.httpPort}/; }
  }
}`;
}

describeWith(PEERS, "behind nginx", () => {
  let browser;
  beforeAll(async () => {
    const args = [
      "--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND",
      "--disable-quic",
      "--no-proxy-server",
    ];
    browser = await chromium.launch({ executablePath: findProgram("chromium"), args });
  });
  afterAll(() => browser?.close());

  async function signInWithBrowser(url, token) {
    const context = await browser.newContext({ ignoreHTTPSErrors: true });
    onTestFinished(() => context.close());
    const page = await context.newPage();
    const failed = [];
    page.on("response", (response) => response.status() > 401 && failed.push(response.url()));
    await page.goto(url);
    await page.getByLabel("Token").fill(token);
    await page.keyboard.press("Enter");
    const signOut = page.getByRole("button", { name: "Sign out" });
    await signOut.waitFor();
    await page.reload();
    await signOut.click();
    await page.getByLabel("Token").waitFor();
    expect([failed, await context.cookies()]).toEqual([[], []]);
  }

  test.each(Object.entries(LAYOUTS))("%s", { timeout: 300_000 }, async (_, layout) => {
    const folder = newCa();
    const { prefix = "" } = layout;
    const token = newToken(folder, "o", "operator");
    folder.tool("issue localhost");
    const front = { tls: await freePort(), http: await freePort() };
    const challengePort = await freePort();
    const home = `https://localhost:${front.tls}${prefix}`;
    const plain = `http://127.0.0.1:${front.http}${prefix}`;
    const flags = `--allow localhost --trusted-proxy ${PROXY}${layout.hasPublicUrl ? ` --public-url ${home}` : ""}`;
    const server = await serve(folder, flags, { port: challengePort });
    folder.write("nginx.conf", nginxConfig(layout, server, front));
    const nginx = folder.start(NGINX, ["-e", "stderr", "-p", folder.path, "-c", folder.file("nginx.conf")]);
    const health = () => send(`${plain}/healthz`, { agent: false }).catch(() => ({ body: nginx.output.stderr }));
    await expect.poll(async () => (await health()).body, { timeout: 30_000 }).toBe("ok\n");

    async function lego(action) {
      const args = `--server ${home}/acme/directory --accept-tos --email admin@a.test --path lego -d localhost --http --http.port 127.0.0.1:${challengePort} ${action}`;
      const env = { LEGO_CA_CERTIFICATES: "pki/root.pem", no_proxy: "*", NO_PROXY: "*" };
      const { status, stderr } = await folder.start("lego", args, { env }).finished;
      expect(status, stderr).toBe(0);
    }
    const ocsp = "ocsp -CAfile pki/root.pem -issuer pki/ca.pem -cert lego/certificates/localhost.crt";
    await lego("run");
    expect(folder.openssl(`${ocsp} -url ${plain}/ocsp -no_proxy 127.0.0.1`).stdout).toContain(": good");
    await lego("revoke --keep");

    // A nonce of ones, so that the request has slashes for nginx to merge.
    folder.openssl(`${ocsp} -reqout request.der`);
    const request = folder.bytes("request.der");
    request.fill(0xff, request.length - 16).fill(0, request.length - 10);
    expect(request.toString("base64")).toContain("//");
    const answer = await send(`${plain}/ocsp/${encodeURIComponent(request.toString("base64"))}`, { agent: false });
    folder.write("answer.der", answer.bytes);
    const verdict = folder.openssl(`${ocsp} -no_nonce -respin answer.der`);
    expect(verdict.stderr + verdict.stdout).toMatch(/Response verify OK.*: revoked/s);

    // One client guesses, under names that it makes up, and only that one is shut out.
    const statuses = new Set();
    for (let count = 0; count < 20; count++) {
      const headers = { "content-type": "application/json", "x-forwarded-for": `192.0.2.${count}` };
      const from = { ca: server.ca, agent: false, family: 4, localAddress: "127.0.0.2" };
      const body = JSON.stringify({ token: "wrong" });
      statuses.add((await send(`${home}/api/v1/session`, { method: "POST", headers, body, ...from })).status);
    }
    expect(statuses).toEqual(new Set([401, 429]));
    await signInWithBrowser(`${home}/`, token);
    const addresses = (msg) => new Set(server.logs().flatMap((line) => (line.msg === msg ? [line.address] : [])));
    expect([...addresses("a sign-in failed"), ...addresses("signed in")]).toEqual(["127.0.0.2", "127.0.0.1"]);

    for (const path of ["/", "/acme/directory", "/api/v1/session"]) {
      const headers = { "x-forwarded-proto": "https" };
      expect((await send(plain + path, { agent: false, headers })).status, path).toBe(403);
      expect((await server.fetch(path, { headers })).status, path).toBe(404);
    }
  });
});
