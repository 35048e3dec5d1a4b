// Times whole processes, turn and turn about.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const CERTWRIGHT = join(import.meta.dirname, "../dist/certwright.cjs");

// The first would add 40 ms to each start of Node, and the second is given by -config.
const { NODE_EXTRA_CA_CERTS: _, OPENSSL_CONF: __, ...ENV } = process.env;

export { ENV };

export function run(folder, program, args) {
  const result = spawnSync(program, args, { cwd: folder, env: ENV, maxBuffer: 2 ** 30 });
  if (result.status !== 0)
    throw new Error(`${program} ${args.slice(0, 12).join(" ")}: ${result.error ?? result.stderr.subarray(-500)}`);
  return result.stdout.toString();
}

export function timed(folder, [program, ...args]) {
  const report = join(folder, "peak");
  const started = performance.now();
  const { status } = spawnSync("/usr/bin/time", ["-f", "%M", "-o", report, program, ...args], {
    cwd: folder,
    env: ENV,
    stdio: "ignore",
  });
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(`${program} ${args.slice(0, 12).join(" ")} failed in ${folder}`);
  return { seconds, megabytes: Number(readFileSync(report, "utf8")) / 1024 };
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/**
 * Each side has `command`, `prepare` to give a folder in its starting state, and `check` for what it left there.
 * The ratio is the median of each round's own, so that a machine that drifts affects both sides alike.
 */
export function compare(sides, rounds) {
  const samples = sides.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, { prepare, command, check }] of sides.entries()) {
      const folder = prepare();
      // Or else the set-up's own writes would be flushed on the measured command's time.
      spawnSync("sync");
      samples[index].push(timed(folder, command));
      if (round === 0) check?.(folder);
    }
  }
  const summaries = samples.map((list) => ({
    seconds: median(list.map(({ seconds }) => seconds)),
    megabytes: Math.max(...list.map(({ megabytes }) => megabytes)),
  }));
  return { summaries, ratio: median(samples[0].map(({ seconds }, round) => seconds / samples[1][round].seconds)) };
}

export function shown({ seconds, megabytes }) {
  return `${seconds < 1 ? `${(seconds * 1000).toFixed(0)} ms` : `${seconds.toFixed(2)} s`}, ${megabytes.toFixed(0)} MB`;
}
