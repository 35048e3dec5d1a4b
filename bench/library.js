// The library's `issue` on SQLite, beside the three node:crypto calls that no issuance can do without.
import assert from "node:assert/strict";
import { createPublicKey, generateKeyPairSync, randomBytes, sign, verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createAuthority, verifyChain } from "../dist/index.js";
import { makeRequests, WORK } from "./fixtures.js";
import { median } from "./measure.js";

const [COUNT, IN_FLIGHT, ROUNDS] = [5000, 64, 5];

async function rate(work) {
  const started = performance.now();
  await work();
  return COUNT / ((performance.now() - started) / 1000);
}

export async function libraryBenchmark() {
  const requests = (await makeRequests(COUNT)).map((path) => readFileSync(join(WORK, "r", path), "utf8"));
  const ca = await createAuthority({ dir: join(WORK, "library"), password: false });
  const [signedBytes, pairs] = [
    randomBytes(400),
    requests.map(() => generateKeyPairSync("ec", { namedCurve: "P-256" })),
  ];
  const samples = pairs.map(({ publicKey, privateKey }) => ({
    key: publicKey.export({ format: "jwk" }),
    signature: sign("sha256", signedBytes, privateKey),
  }));
  const bare = () => {
    for (const { key, signature } of samples) {
      assert.ok(verify("sha256", signedBytes, createPublicKey({ key, format: "jwk" }), signature));
      sign("sha256", signedBytes, pairs[0].privateKey);
    }
  };
  let last;
  const issueAll = async (queue) => {
    while (queue.length > 0) last = await ca.issue({ request: queue.pop() });
  };
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const queue = [...requests];
    rounds.push([
      await rate(bare),
      await rate(() => Promise.all(Array.from({ length: IN_FLIGHT }, () => issueAll(queue)))),
    ]);
  }
  assert.equal((await ca.list()).length, COUNT * ROUNDS);
  assert.ok(verifyChain(last.chainPem, { trusted: readFileSync(join(WORK, "library/root.pem")) }).valid);
  await ca.close();
  const [bareRate, ownRate] = [0, 1].map((side) => median(rounds.map((pair) => pair[side])).toFixed(0));
  return `node:crypto ${bareRate}/s; issue ${ownRate}/s; ${median(rounds.map(([theirs, ours]) => ours / theirs)).toFixed(2)} of the bare rate`;
}
