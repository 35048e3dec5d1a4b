// The console's questions to a ledger of a million rows, through the API.
import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { send } from "../test/support/acme-client.js";
import { freePort } from "../test/support/ports.js";
import { makeCa } from "./fixtures.js";
import { CERTWRIGHT, median, run } from "./measure.js";
import { whileRunning } from "./servers.js";

const ROWS = 1_000_000;

/** With how many items each has to find. The oldest row and no row are the slowest to find. */
const QUESTIONS = {
  "first page": ["certificates", 50],
  "oldest name": ["certificates?q=old0.example", 1],
  "oldest serial": ["certificates?q=01000000", 1],
  "no match": ["certificates?q=absent&status=valid", 0],
  "all by expiry": ["certificates?expiresWithinDays=36500", 50],
  overview: ["overview"],
};

export async function searchBenchmark(database) {
  const [folder, port] = [makeCa({ rows: ROWS }), await freePort()];
  const config = ["--config", "openssl.cnf"];
  run(folder, CERTWRIGHT, ["migrate", ...config, "--to", database]);
  fs.appendFileSync(join(folder, "openssl.cnf"), `[ main ]\ndatabase = ${database}\n`);
  const token = run(folder, CERTWRIGHT, ["token", "create", ...config, "--name", "bench", "--role", "viewer"]).trim();
  const options = {
    ca: fs.readFileSync(join(folder, "ca.pem")),
    agent: false,
    headers: { authorization: `Bearer ${token}` },
  };
  return whileRunning(
    folder,
    [[/listening/, CERTWRIGHT, "serve", ...config, "--port", port, "--http-port", 0]],
    async () => {
      const results = [];
      for (const [name, [path, count]] of Object.entries(QUESTIONS)) {
        const times = [];
        while (times.length < 5) {
          const started = performance.now();
          const { body } = await send(`https://localhost:${port}/api/v1/${path}`, options);
          times.push(performance.now() - started);
          assert.equal(body.items?.length ?? body.counts.valid, count ?? ROWS + 1);
        }
        results.push(`${name} ${median(times).toFixed(0)} ms`);
      }
      return results.join("; ");
    },
  );
}
