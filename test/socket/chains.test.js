import { generateKeyPairSync } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { connect, listen } from "../../src/socket/index.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { CA, newPki } from "../support/pki.js";
import { echo } from "./fixture.js";

const HOST = "subjectAltName = IP:127.0.0.1";

/** NAME.chain has the leaf, and then these intermediates. */
function identity(pki, name, ...intermediates) {
  pki.write(`${name}.chain`, pki.pem(name, ...intermediates));
  return { cert: pki.file(`${name}.chain`), key: pki.file(`${name}.private`) };
}

async function serve(options) {
  const server = await listen({ port: 0, ...options }, echo);
  onTestFinished(() => server.close());
  return server.port;
}

async function ask(options) {
  const connection = await connect({ host: "127.0.0.1", ...options });
  await connection.puts("hello");
  return connection.gets().finally(() => connection.close());
}

async function sClient(pki, port, args = "") {
  const { child, finished } = pki.start("openssl", `s_client -connect 127.0.0.1:${port} ${args}`);
  child.stdin.end();
  return (await finished).stdout;
}

function crossSigned() {
  const pki = newPki();
  pki.make("other", "other", CA);
  pki.make("expired", "root", CA, { as: "middle", days: -1 });
  pki.make("foreign", "other", CA, { as: "middle" });
  pki.make("middle", "root", CA);
  pki.make("leaf", "middle", HOST);
  return pki;
}

describeWith(OPENSSL, "chains and ciphers on sockets", () => {
  test.each(["expired", "foreign"])("both sides look past the %s intermediate that comes first", async (first) => {
    const pki = crossSigned();
    const both = { ...identity(pki, "leaf", first, "middle"), caFile: pki.file("root.pem"), verify: 1 };
    const port = await serve({ ...both, requireCert: true });
    expect([await ask({ ...both, port }), await ask({ ...both, port })]).toEqual(["hello", "hello"]);
    pki.make("second", "middle", HOST);
    await expect(ask({ ...both, ...identity(pki, "second", first), port })).rejects.toThrow(/broke off/);
  });

  test.each(["caFile", "caPath"])(
    "a listener names the CAs of its %s, and sends only its own chain",
    async (source) => {
      const pki = newPki();
      pki.make("other", "other", CA);
      pki.make("barred", "barred", CA);
      pki.make("leaf", "root", HOST);
      pki.openssl("x509 -in barred.pem -addreject clientAuth -out barred.pem");
      for (const name of ["root", "other", "barred"]) pki.write(`caPath/${name}.pem`, pki.pem(name));
      pki.tool("rehash caPath");
      pki.write("caFile", pki.pem("root", "other", "barred"));
      const port = await serve({ ...identity(pki, "leaf"), [source]: pki.file(source), verify: 0 });
      const names = async (version) => {
        const output = await sClient(pki, port, version);
        expect(output.match(/^ \d s:/gm)).toHaveLength(1);
        return /CA names\n((?:CN.*\n)*)/.exec(output)[1].match(/\w+$/gm).sort();
      };
      expect([await names("-tls1_2"), await names("-tls1_3")]).toEqual(Array(2).fill(["other", "root"]));
      pki.write("caFile", pki.pem("root"));
      pki.succeed("rm", "caPath/other.pem");
      pki.tool("rehash caPath");
      expect(await names()).toEqual(["root"]);
    },
  );

  test("a listener whose CAs have signed each other serves their clients", async () => {
    const pki = newPki();
    pki.make("other", "other", CA);
    pki.make("one", "other", CA, { as: "root" });
    pki.make("two", "root", CA, { as: "other" });
    pki.make("leaf", "root", HOST);
    pki.write("both.pem", pki.pem("one", "two"));
    const options = { ...identity(pki, "leaf"), caFile: pki.file("both.pem"), verify: 2 };
    expect(await ask({ ...options, port: await serve({ ...options, requireCert: true }) })).toBe("hello");
  });

  test("a cipher is served, or refused at the start, or named in a warning", async () => {
    const pki = newPki();
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    pki.write("leaf.private", privateKey.export({ type: "pkcs8", format: "pem" }));
    pki.make("leaf", "root", HOST);
    const warnings = [];
    const start = (ciphers) => serve({ ...identity(pki, "leaf"), ciphers, onWarning: (text) => warnings.push(text) });
    for (const cipher of ["DHE-RSA-AES128-GCM-SHA256", "AES256-SHA", "TLS_AES_128_CCM_SHA256"]) {
      const offer = cipher.startsWith("TLS_") ? `-ciphersuites ${cipher}` : `-cipher ${cipher}`;
      expect(await sClient(pki, await start(cipher), offer)).toContain(`Cipher is ${cipher}`);
    }
    for (const cipher of ["ECDHE-ECDSA-AES128-GCM-SHA256", "PSK-AES128-GCM-SHA256", "SRP-RSA-AES-128-CBC-SHA"]) {
      await expect(start(cipher)).rejects.toThrow(/can be served with this certificate/);
    }
    expect(warnings).toEqual([]);
    await start("ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256");
    expect(warnings).toEqual([expect.stringMatching(/ECDHE-ECDSA-AES128-GCM-SHA256 cannot be served/)]);
  });

  test("past the allowance of memory, a chain that is known or in order still passes", async () => {
    const pki = crossSigned();
    for (const name of ["new", "tidy"]) pki.make(name, "middle", HOST);
    const dial = async (...chain) => ask({ port: await serve(identity(pki, ...chain)), caFile: pki.file("root.pem") });
    await dial("leaf", "foreign", "middle");
    const { peerChainBytes } = LIMITS;
    onTestFinished(() => void Object.assign(LIMITS, { peerChainBytes }));
    LIMITS.peerChainBytes = 1;
    expect([await dial("leaf", "foreign", "middle"), await dial("tidy", "middle", "foreign")]).toEqual([
      "hello",
      "hello",
    ]);
    await expect(dial("new", "foreign", "middle")).rejects.toThrow(/unknown CA/);
  });
});
