// Twenty-five years on a fake clock. The commands run in this process, since there are some two thousand of them.
import { existsSync, renameSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { main } from "../../src/cli/main.js";
import { parseCertificate, verifyChain } from "../../src/index.js";
import { scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const terminal = vi.hoisted(() => ({ 1: "", 2: "" }));

vi.mock("../../src/io/descriptor.js", async (original) => {
  const real = await original();
  const writeAll = (descriptor, data) => {
    if (descriptor in terminal) terminal[descriptor] += data;
    else real.writeAll(descriptor, data);
  };
  return { ...real, writeAll };
});

const DAY = 86_400_000;
/** The doctor gives a week's notice of a CRL's end. */
const STEP = 6.9 * DAY;

describeWith(OPENSSL, "a CA that does only what the doctor advises", () => {
  test("has a valid chain and CRLs for twenty-five years", { timeout: 900_000 }, async () => {
    const folder = scratch();
    const start = Date.now();
    vi.useFakeTimers({ toFake: ["Date"], now: start });
    vi.stubEnv("CERTWRIGHT_CONFIG", folder.file("pki/openssl.cnf"));
    onTestFinished(() => vi.useRealTimers().unstubAllEnvs());

    async function run(line, statuses = [0]) {
      Object.assign(terminal, { 1: "", 2: "" });
      expect(statuses, `${line} on ${new Date().toISOString()}: ${terminal[2]}`).toContain(await main(line.split(" ")));
      return terminal[1];
    }
    // The keys of the roots are in a safe, and come out only when a hint asks for one by its name.
    const safe = (name) => folder.file(`${name}.key`);
    async function follow(hint) {
      const [, name, path] = /put the key of (.*) at (\S+), or/.exec(hint) ?? [];
      const command = /run certwright (.*)$/.exec(hint)?.[1];
      expect(command, hint).toBeDefined();
      await run(path ? `${command} --root-key ${safe(name.replaceAll(" ", "-"))}` : command);
      putRootKeyAway();
      return command + (path ? " with a root's key" : "");
    }
    function putRootKeyAway() {
      const name = parseCertificate(folder.bytes("pki/root.pem")).commonName.replaceAll(" ", "-");
      if (existsSync(folder.file("pki/private/root.key"))) renameSync(folder.file("pki/private/root.key"), safe(name));
    }

    await run(`init --name Tui --no-password --dir ${folder.file("pki")}`);
    putRootKeyAway();
    const firstRoot = folder.read("pki/root.pem");
    await run(`issue a.test --out ${folder.path}`);
    let chains = [folder.read("a.test.pem")];
    const done = {};

    function expectValid() {
      chains = chains.filter((chain) => parseCertificate(chain).notAfter > new Date());
      expect(chains.length).toBeGreaterThan(0);
      // A client that never got the new root goes on for as long as the old one lasts.
      const stores = new Set([
        folder.read("pki/root.pem"),
        ...(parseCertificate(firstRoot).notAfter > new Date() ? [firstRoot] : []),
      ]);
      for (const trusted of stores) {
        for (const chain of chains) {
          const { problems } = verifyChain(chain, { trusted, crls: folder.read("pki/crl-chain.pem") });
          expect(problems, new Date().toISOString()).toEqual([]);
        }
      }
    }

    for (let now = start; now < start + 25 * 365.25 * DAY; now += STEP) {
      vi.setSystemTime(now);
      expectValid();
      for (let round = 0; ; round++) {
        const advice = JSON.parse(await run("doctor --json", [0, 1])).findings.find(({ level }) => level !== "ok");
        if (advice === undefined) break;
        expect(round, advice.message).toBeLessThan(4);
        const command = await follow(advice.hint);
        done[command] = (done[command] ?? 0) + 1;
        expectValid();
      }
      if (parseCertificate(chains.at(-1)).notAfter - now > 60 * DAY) continue;
      await run(`renew ${folder.file("a.test.pem")}`);
      expect(terminal[2]).not.toMatch(/ends with its CA/);
      chains.push(folder.read("a.test.pem"));
      const time = Math.ceil(now / 1000);
      folder.openssl(
        `verify -attime ${time} -x509_strict -crl_check_all -CRLfile pki/crl-chain.pem -CAfile pki/root.pem -untrusted a.test.pem a.test.pem`,
      );
    }
    expect(done).toMatchObject({ "issuer rotate --root with a root's key": 1 });
    expect(done["issuer rotate with a root's key"]).toBeGreaterThanOrEqual(1);
    expect(done["publish with a root's key"]).toBeLessThan(45);
    await run("audit --verify");
  });
});
