// `certwright serve` beside Caddy's ACME server and OpenSSL's OCSP responder. The load is bounded, and on loopback.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { randomFillSync } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createRequest, generateKey, verifyChain } from "../dist/index.js";
import { AcmeClient, challengeServer } from "../test/support/acme-client.js";
import { freePort } from "../test/support/ports.js";
import { makeCa, WORK } from "./fixtures.js";
import { CERTWRIGHT, ENV, median, run } from "./measure.js";

const CLIENTS = 64;
const ROUNDS = 5;

/** Runs `work` while each of `commands` runs. One is ready once it has printed something like `ready`. */
export async function whileRunning(folder, commands, work) {
  const env = { ...ENV, XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
  const children = [];
  try {
    for (const [ready, program, ...args] of commands) {
      const log = join(folder, `${children.length}.log`);
      const output = fs.openSync(log, "w");
      children.push(spawn(program, args.map(String), { cwd: folder, env, stdio: ["ignore", output, output] }));
      for (let tries = 0; !ready.test(fs.readFileSync(log, "utf8")); tries++) {
        assert.ok(
          tries < 600 && children.at(-1).exitCode === null,
          `${program} did not start: ${fs.readFileSync(log)}`,
        );
        await sleep(100);
      }
    }
    return await work();
  } finally {
    await Promise.all(children.map((child) => child.kill() && once(child, "exit")));
  }
}

/** `sides` each give a rate, the peer's and ours. The first round only warms up. */
async function rates(peer, sides) {
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) rounds.push([await sides[0](), await sides[1]()]);
  rounds.shift();
  const [theirs, ours] = [0, 1].map((side) => median(rounds.map((pair) => pair[side])).toFixed(0));
  return `${peer} ${theirs}/s; certwright ${ours}/s; ${median(rounds.map(([a, b]) => b / a)).toFixed(2)} times as fast`;
}

const caddyfile = (port) => `{
  admin off
  skip_install_trust
  auto_https disable_redirects
  ocsp_stapling off
}
https://localhost:${port} {
  bind 127.0.0.1
  tls internal
  acme_server
}
`;

export async function acmeBenchmark(clientCount) {
  const [folder, names, count] = [fs.mkdtempSync(join(WORK, "acme")), ["127.0.0.1"], 400];
  const [theirPort, ourPort] = [await freePort(), await freePort()];
  fs.writeFileSync(join(folder, "Caddyfile"), caddyfile(theirPort));
  run(folder, CERTWRIGHT, ["init", "--no-password"]);
  const requests = [];
  while (requests.length < count)
    requests.push(Buffer.from((await createRequest({ key: await generateKey(), names })).der));
  // Caddy validates on port 80 alone, so this needs the right to listen there.
  const responder = await challengeServer(80);
  const commands = [
    [/certificate obtained/, "caddy", "run", "--config", "Caddyfile"],
    [/listening/, CERTWRIGHT, "serve", "--port", ourPort, "--http-port", 0, "--allow", names[0], "--rate-limit", 1e7],
  ];
  const agents = [];
  async function side(directory, rootFile) {
    const trusted = fs.readFileSync(join(folder, rootFile));
    const clients = Array.from({ length: clientCount }, () => new AcmeClient(directory, trusted, responder.answers));
    agents.push(...clients.map(({ agent }) => agent));
    for (const client of clients) await client.register();
    return async () => {
      const [started, queue] = [performance.now(), [...requests]];
      const chains = [];
      const work = async (client) => {
        while (queue.length > 0) chains.push(await client.obtain(names, queue.pop()));
      };
      await Promise.all(clients.map(work));
      const rate = count / ((performance.now() - started) / 1000);
      assert.ok(new Set(chains).size === count && chains.every((chain) => verifyChain(chain, { trusted }).valid));
      return rate;
    };
  }
  return whileRunning(folder, commands, async () => {
    const sides = [
      await side(`https://localhost:${theirPort}/acme/local/directory`, "caddy/pki/authorities/local/root.crt"),
      await side(`https://localhost:${ourPort}/acme/directory`, "pki/root.pem"),
    ];
    return rates("caddy", sides).finally(() => agents.map((agent) => agent.destroy()));
  }).finally(responder.close);
}

/** One client. It keeps its connection for as long as the server does, unless it `closes`. */
function poster(port, closes) {
  const head = `POST /ocsp HTTP/1.1\r\nHost: ca\r\nContent-Type: application/ocsp-request\r\n${closes ? "Connection: close\r\n" : ""}`;
  let socket;
  let waiting;
  let received = "";
  function take(text) {
    received += text;
    const start = received.indexOf("\r\n\r\n") + 4;
    if (start < 4 || received.length < start + Number(/content-length: (\d+)/i.exec(received)[1])) return;
    if (closes || received.startsWith("HTTP/1.0")) socket.destroy();
    waiting.resolve(received.slice(start));
    received = "";
  }
  const post = (body) =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      if (socket?.destroyed !== false)
        socket = net
          .connect(port, "127.0.0.1")
          .on("data", (chunk) => take(chunk.toString("latin1")))
          .on("error", (error) => waiting.reject(error));
      socket.write(`${head}Content-Length: ${body.length}\r\n\r\n${body}`, "latin1");
    });
  return { post, close: () => socket.destroy() };
}

/** OpenSSL closes each connection whatever the client wants. */
export async function ocspBenchmark({ key, hasNonce, closes }) {
  const [rows, firstSerial] = [1000, "0x1000000"];
  const folder = makeCa({ key, rows });
  const ask = ["ocsp", "-issuer", "ca.pem", ...(hasNonce ? [] : ["-no_nonce"]), "-serial", firstSerial];
  run(folder, "openssl", [...ask, "-reqout", "request.der"]);
  const template = fs.readFileSync(join(folder, "request.der"));
  const serialAt = template.indexOf(Buffer.from("020401000000", "hex")) + 2;
  const requests = Array.from({ length: 10_000 }, (_, index) => {
    const request = Buffer.from(template);
    request.writeUInt16BE(index % rows, serialAt + 2);
    if (hasNonce) randomFillSync(request, request.length - 16);
    return request.toString("latin1");
  });
  const ports = [await freePort(), await freePort()];
  const commands = [
    [
      /waiting for/,
      "openssl",
      "ocsp",
      "-port",
      ports[0],
      ..."-index index.txt -CA ca.pem -rsigner ca.pem -rkey ca.key -nmin 240".split(" "),
    ],
    [/listening/, CERTWRIGHT, "serve", "--config", "openssl.cnf", "--port", 0, "--http-port", ports[1]],
  ];
  const side = (port) => async () => {
    const url = `http://127.0.0.1:${port}/ocsp`;
    assert.match(
      run(folder, "openssl", [...ask, "-CAfile", "ca.pem", "-url", url, "-no_proxy", "127.0.0.1"]),
      /: good/,
    );
    const [started, queue] = [performance.now(), [...requests]];
    const work = async ({ post, close }) => {
      for (let request = queue.pop(); request !== undefined; request = queue.pop()) {
        // The serial, and then the status "good".
        assert.ok((await post(request)).includes(`${request.slice(serialAt, serialAt + 4)}\x80\0`));
      }
      close();
    };
    await Promise.all(Array.from({ length: CLIENTS }, () => work(poster(port, closes))));
    return requests.length / ((performance.now() - started) / 1000);
  };
  return whileRunning(folder, commands, () => rates("openssl", ports.map(side)));
}
