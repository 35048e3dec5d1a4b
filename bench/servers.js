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

const [CLIENTS, ROUNDS] = [16, 5];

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

/** `sides` are the peer's step and ours. Each round shares `count` steps among the clients; the first one only warms up. */
async function rates(peer, count, sides) {
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) {
    const pair = [];
    for (const step of sides) {
      const started = performance.now();
      let next = 0;
      const work = async (client) => {
        while (next < count) await step(client, next++);
      };
      await Promise.all(Array.from({ length: CLIENTS }, (_, client) => work(client)));
      pair.push(count / ((performance.now() - started) / 1000));
    }
    if (round > 0) rounds.push(pair);
  }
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

export async function acmeBenchmark() {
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
    const clients = Array.from({ length: CLIENTS }, () => new AcmeClient(directory, trusted, responder.answers));
    agents.push(...clients.map(({ agent }) => agent));
    for (const client of clients) await client.register();
    return async (client, index) => {
      const chain = await clients[client].obtain(names, requests[index]);
      if (index % 50 === 0) assert.ok(verifyChain(chain, { trusted }).valid);
    };
  }
  return whileRunning(folder, commands, async () => {
    const sides = [
      await side(`https://localhost:${theirPort}/acme/local/directory`, "caddy/pki/authorities/local/root.crt"),
      await side(`https://localhost:${ourPort}/acme/directory`, "pki/root.pem"),
    ];
    return rates("caddy", count, sides).finally(() => agents.map((agent) => agent.destroy()));
  }).finally(responder.close);
}

/** A connection for each request, as OCSP clients make them. */
function post(port, body) {
  const head = `POST /ocsp HTTP/1.0\r\nContent-Type: application/ocsp-request\r\nContent-Length: ${body.length}\r\n\r\n`;
  return new Promise((resolve, reject) => {
    const chunks = [];
    const socket = net
      .connect(port, "127.0.0.1")
      .on("data", (chunk) => chunks.push(chunk))
      .on("error", reject);
    socket.on("end", () => {
      const reply = Buffer.concat(chunks);
      socket.destroy();
      resolve(reply.subarray(reply.indexOf("\r\n\r\n") + 4));
    });
    socket.write(Buffer.concat([Buffer.from(head), body]));
  });
}

export async function ocspBenchmark({ key, hasNonce }) {
  const [rows, firstSerial] = [1000, 0x1000000];
  const folder = makeCa({ key, rows });
  const ask = ["ocsp", "-issuer", "ca.pem", ...(hasNonce ? [] : ["-no_nonce"])];
  run(folder, "openssl", [...ask, "-serial", `${firstSerial}`, "-reqout", "request.der"]);
  const template = fs.readFileSync(join(folder, "request.der"));
  const serialAt = template.indexOf(Buffer.from("020401000000", "hex")) + 2;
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
  const side = (port) => async (_, index) => {
    const request = Buffer.from(template);
    request.writeUInt32BE(firstSerial + (index % rows), serialAt);
    if (hasNonce) randomFillSync(request, request.length - 16);
    const reply = await post(port, request);
    assert.ok(
      reply.includes(Buffer.concat([request.subarray(serialAt, serialAt + 4), Buffer.from("8000", "hex")])),
      "not good",
    );
    if (index === 0) fs.writeFileSync(join(folder, `${port}.der`), reply);
  };
  const result = await whileRunning(folder, commands, () => rates("openssl", 4000, ports.map(side)));
  for (const port of ports) run(folder, "openssl", ["ocsp", "-respin", `${port}.der`, "-CAfile", "ca.pem"]);
  return result;
}
