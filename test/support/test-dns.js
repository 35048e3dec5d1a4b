// pebble-challtestsrv on loopback: every name is 127.0.0.1, and TXT records can be set.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { send } from "./acme-client.js";
import { freePort } from "./ports.js";

export async function startDns() {
  const [address, management] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const off = ["-http01", "-https01", "-tlsalpn01", "-defaultIPv6"].map((flag) => `${flag}=`);
  const child = spawn("pebble-challtestsrv", ["-dns01", address, "-management", management, ...off], {
    stdio: "ignore",
  });
  const url = `http://${management}/set-txt`;
  const setText = (host, value) => send(url, { method: "POST", body: JSON.stringify({ host, value }) });
  for (let tries = 0; !(await setText("ready.test.", "yes").catch(() => false)); tries++) {
    assert.ok(tries < 600, "pebble-challtestsrv did not start");
    await sleep(50);
  }
  return { address, url, setText, stop: () => child.kill() };
}
