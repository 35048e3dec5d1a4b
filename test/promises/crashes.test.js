import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { crlNumberOf } from "../../src/authority/delta-crl.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { decodeCrl } from "../../src/pki/crl.js";
import { ORGANIZATION, SIGN } from "../support/ca-folder.js";
import { BIN } from "../support/folder.js";
import { describeWith, peer } from "../support/peers.js";
import { expectOpensslCanRead, expectSound, onEveryLedger, recorded } from "./ledgers.js";

const STRACE = peer("strace", "strace");
const WRITING_CALLS =
  "write,writev,pwrite64,fsync,fdatasync,ftruncate,?rename,renameat,renameat2,?link,linkat,?unlink,unlinkat";

/** Runs commands on one CA, remembers what each acknowledged or released, and holds the CA to it. */
class Witness {
  outputs = [];
  revoked = [];
  crlNumbers = [];
  #count = 0;

  constructor(folder) {
    this.folder = folder;
  }

  /** Each gives a command's arguments, and what to note once it has run. */
  sign() {
    const name = `${this.#count++}.pem`;
    this.outputs.push(name);
    const args = [...SIGN.split(" "), "-in", "a.csr", "-subj", `${ORGANIZATION}/CN=${name}`, "-out", name];
    return { args, name, note: ({ status }) => status !== 0 || expect(this.folder.has(name)).toBe(true) };
  }

  /** Its certificate comes from a signing that is left in peace. */
  revoke() {
    const { args, name } = this.sign();
    this.folder.tool(args);
    const { serial } = decodeCertificate(this.folder.bytes(name));
    return { args: ["ca", "-revoke", name], note: ({ status }) => status !== 0 || this.revoked.push(serial) };
  }

  gencrl() {
    const name = `${this.#count++}.crl`;
    const note = () => this.folder.has(name) && this.crlNumbers.push(crlNumberOf(decodeCrl(this.folder.bytes(name))));
    return { args: ["ca", "-gencrl", "-out", name], note };
  }

  async expectPromisesKept() {
    const { args } = this.sign();
    this.folder.tool(args);
    const entries = await expectSound(this.folder, this.outputs);
    const revoked = entries.filter(({ status }) => status === "revoked").map(({ serial }) => serial);
    expect(revoked).toEqual(expect.arrayContaining(this.revoked));
    const trail = JSON.parse(this.folder.tool("audit --json").stdout).filter(({ action }) => action === "crl");
    expect(trail.map(({ object }) => BigInt(`0x${object}`))).toEqual(expect.arrayContaining(this.crlNumbers));
    expect(this.crlNumbers.every((number, index) => index === 0 || number > this.crlNumbers[index - 1])).toBe(true);
  }
}

/** The calls by which a command changes a file or talks to its database, each with its place among those of its name. */
function writingSteps(folder, args) {
  const log = folder.file("strace.log");
  folder.succeed("strace", ["-qq", "-y", "-s0", "-o", log, "-e", `trace=${WRITING_CALLS}`, BIN, ...args]);
  const counts = {};
  const calls = readFileSync(log, "utf8").matchAll(/^(\w+)\((.*)/gm);
  const steps = [...calls].map(([, call, rest]) => {
    counts[call] = (counts[call] ?? 0) + 1;
    return { call, rest, nth: counts[call] };
  });
  // Not standard error, Node's own wake-ups, or SQLite's zeroing of its shared index.
  return steps.filter(({ rest }) => !/^[12]<|<(anon_inode|pipe)|-shm>/.test(rest));
}

onEveryLedger((newCa) => {
  describeWith(STRACE, "a failure at each write", () => {
    test.each(["sign", "revoke", "gencrl"])("of %s", { timeout: 600_000 }, async (operation) => {
      const folder = await newCa();
      const witness = new Witness(folder);
      folder.tool(witness.sign().args);
      const steps = writingSteps(folder, witness[operation]().args);
      const outcomes = new Set();
      for (const { call, nth } of steps) {
        for (const fault of [`error=ENOSPC:when=${nth}`, `signal=KILL:when=${nth}`]) {
          const { args, note } = witness[operation]();
          const result = folder.run("strace", [
            "-qq",
            "-o",
            "/dev/null",
            "-e",
            `trace=${call}`,
            "-e",
            `inject=${call}:${fault}`,
            BIN,
            ...args,
          ]);
          outcomes.add(result.signal ?? result.status);
          if (result.signal === null && result.status !== 0) {
            expect([result.status, result.stderr], `${call} ${fault}`).toEqual([1, expect.stringMatching(/^error: /m)]);
          }
          note(result);
          // What was released is on record now, before anything has had the chance to tidy up.
          const serials = (await recorded(folder)).map(({ serial }) => serial);
          const released = witness.outputs.filter((name) => folder.has(name));
          expect(serials).toEqual(
            expect.arrayContaining(released.map((name) => decodeCertificate(folder.bytes(name)).serial)),
          );
          expectOpensslCanRead(folder);
        }
      }
      expect([...outcomes]).toEqual(expect.arrayContaining([1, "SIGKILL"]));
      await witness.expectPromisesKept();
    });

    test("a certificate is released only after its record has been flushed", async () => {
      const folder = await newCa();
      const steps = writingSteps(folder, new Witness(folder).sign().args).map(({ call, rest }) => `${call}(${rest}`);
      const lastRecord = steps.findLastIndex((step) =>
        /^(write|writev|pwrite64)\(\d+<([^>]*(index\.txt|-wal)>|socket|TCP)/.test(step),
      );
      const release = steps.findIndex((step) => /^write\(\d+<[^>]*\.0\.pem\./.test(step));
      const firstRecord = steps.findIndex((step) => /^(write|pwrite64)\(\d+<[^>]*(index\.txt|-wal)>/.test(step));
      expect(Math.min(lastRecord, release)).toBeGreaterThanOrEqual(0);
      // PostgreSQL flushes on its own side, before it answers the commit.
      const proof = firstRecord < 0 ? /socket|TCP/ : /^f(data)?sync\(\d+<[^>]*(index\.txt|-wal)>/;
      expect(steps.slice(Math.max(firstRecord, 0), release)).toContainEqual(expect.stringMatching(proof));
    });
  });

  test("kill -9 at random moments, with others at work", async () => {
    const folder = await newCa();
    const witness = new Witness(folder);
    const started = performance.now();
    await Promise.all([0, 1, 2].map(() => folder.start(BIN, witness.sign().args).finished));
    const usual = performance.now() - started;
    const moments = fc.sample(fc.noBias(fc.integer({ min: 30, max: 110 })), { seed: 9, numRuns: 30 });
    let killed = 0;
    while (moments.length > 0) {
      const running = [witness.revoke(), witness.sign(), witness.gencrl()].map(async ({ args, note }) => {
        const { child, finished } = folder.start(BIN, args);
        await Promise.race([sleep((usual * moments.pop()) / 100), finished]);
        child.kill("SIGKILL");
        const result = await finished;
        if (result.signal === null) expect(result.status, result.stderr).toBe(0);
        else killed++;
        note(result);
      });
      await Promise.all(running);
      expectOpensslCanRead(folder);
    }
    expect(killed).toBeGreaterThan(0);
    await witness.expectPromisesKept();
  });

  test("a disk that fills in the middle of a write", async () => {
    const folder = await newCa();
    const witness = new Witness(folder);
    // With ulimit -f in blocks of 512 bytes, the kernel writes part of the data and then fails.
    const statuses = [0, 1, 2, 3, 8, 80, 4096].map((blocks) => {
      const { args, note } = witness.sign();
      const result = folder.run("sh", ["-c", `ulimit -f ${blocks}; exec "$@"`, "sh", BIN, ...args]);
      note(result);
      expectOpensslCanRead(folder);
      return result.status;
    });
    expect(new Set(statuses)).toEqual(new Set([1, 0]));
    await witness.expectPromisesKept();
  });
});
