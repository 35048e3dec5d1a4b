import fc from "fast-check";

/** Checks a property with a fixed seed. SEED and RUNS_FACTOR in the environment make a longer, different run. */
export function check(property, runs = 200) {
  const numRuns = Math.ceil(runs * Number(process.env.RUNS_FACTOR ?? 1));
  return fc.assert(property, { seed: Number(process.env.SEED ?? 5280), numRuns });
}
