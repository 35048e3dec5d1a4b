import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import net from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { CertwrightError, connect, listen } from "../../src/socket/index.js";
import { Watched } from "../../src/socket/watched.js";
import { echo, filesOf, peerFolders, startServer } from "./fixture.js";

const newPeers = peerFolders();

async function plainPair(handler, options = {}) {
  const errors = [];
  const server = await listen(
    { port: 0, tls: false, onError: ({ message }) => errors.push(message), ...options },
    handler,
  );
  onTestFinished(() => server.close());
  return { errors, dial: (more) => connect({ host: "127.0.0.1", port: server.port, tls: false, ...more }) };
}

test("both sides know who the other is", async () => {
  const server = await startServer(newPeers(), {}, (client) =>
    client.puts(`${client.identity.commonName} ${client.peer.address}`),
  );
  const connection = await server.dial("client");
  expect(connection.identity).toMatchObject({ subject: "/CN=server", names: ["localhost", "127.0.0.1"], serial: "0A" });
  expect([await connection.gets(), connection.eof, await connection.gets(), connection.eof]).toEqual([
    "client 127.0.0.1",
    false,
    undefined,
    true,
  ]);
  await connection.close();
});

describe("a server refuses, and says why,", () => {
  test.each([
    [undefined, /no certificate/],
    ["expired", /CN=expired expired on 2021/],
    ["revoked", /CN=revoked is revoked/],
    ["foreign", /unknown CA/],
    ["deep", /deeper than is allowed/],
    ["server", /unsuitable certificate purpose/],
  ])("the client %s", async (name, reason) => {
    let served = 0;
    const server = await startServer(newPeers(), {}, () => served++);
    await expect(server.ask(name)).rejects.toMatchObject({ code: "HANDSHAKE" });
    await expect.poll(() => server.errors).toEqual([expect.stringMatching(reason)]);
    expect(served).toBe(0);
  });
});

test("without requireCert, no certificate is fine but a bad one is not", async () => {
  const server = await startServer(newPeers(), { requireCert: false });
  expect(await server.ask()).toBe("hello");
  await expect(server.ask("revoked")).rejects.toThrow();
});

test("an intermediate is allowed within the depth, and its own revocation counts", async () => {
  const folder = newPeers();
  const crls = () =>
    folder.write(
      "ca.crl",
      folder.tool("ca -gencrl").stdout + folder.tool("ca -gencrl -cert middle.pem -keyfile middle.key").stdout,
    );
  const server = await startServer(folder, { verify: 1 });
  await expect(server.ask("deep")).rejects.toThrow();
  crls();
  expect(await server.ask("deep")).toBe("hello");
  folder.tool("ca -revoke middle.pem");
  crls();
  await expect(server.ask("deep")).rejects.toThrow();
  expect(server.errors).toEqual([
    expect.stringMatching(/no CRL from \/CN=middle/),
    expect.stringMatching(/its CA \/CN=middle is revoked/),
  ]);
});

test("a client checks the chain and the name unless told not to", async () => {
  const folder = newPeers();
  const { ask } = await startServer(folder);
  await expect(ask("client", { serverName: "other.test" })).rejects.toThrow(
    /wrong name: it is for localhost, 127.0.0.1/,
  );
  await expect(ask("client", { caFile: undefined })).rejects.toThrow(/unknown CA/);
  await expect(ask("client", { caFile: folder.file("foreign.pem"), serverName: false })).rejects.toThrow(/unknown CA/);
  for (const options of [{ serverName: "LOCALHOST" }, { serverName: false }, { caFile: undefined, verify: false }]) {
    expect(await ask("client", options)).toBe("hello");
  }
  folder.tool("ca -revoke server.pem -gencrl -out later.crl");
  await expect(ask("client", { crlFile: folder.file("later.crl") })).rejects.toThrow(/is revoked/);
});

test("a new CRL and a renewed certificate count from the next client on, and a broken file changes nothing", async () => {
  const folder = newPeers();
  const server = await startServer(folder);
  folder.tool("ca -batch -in r.csr -out server.pem");
  expect(await server.ask("client")).toBe("hello");
  folder.write("server.key", folder.read("leaf.key"));
  const connection = await server.dial("client");
  expect(connection.identity.commonName).toBe("renewed");
  await connection.puts("served").then(() => connection.gets());
  await connection.close();

  folder.tool("ca -revoke client.pem -gencrl -out ca.crl");
  await expect(server.ask("client")).rejects.toThrow();
  folder.write("ca.crl", folder.read("ca.crl").slice(0, 100));
  await expect(server.ask("client")).rejects.toThrow();
  expect(server.errors.join("\n")).toMatch(/is not that of the certificate.*\n.*revoked\n.*no END line\n.*revoked$/);
});

test("an encrypted key, a CA folder and one named cipher", async () => {
  const folder = newPeers();
  folder.tool("pkey -in server.key -aes256 -passout pass:s3cret -out server.key");
  folder.tool("rehash ca");
  await expect(startServer(folder)).rejects.toMatchObject({ code: "PASSWORD" });
  const ciphers = "ECDHE-ECDSA-CHACHA20-POLY1305";
  const server = await startServer(folder, {
    password: "s3cret",
    caFile: undefined,
    caPath: folder.file("ca"),
    ciphers,
  });
  const connection = await server.dial("client");
  expect(connection.stream.getCipher().name).toBe(ciphers);
  await connection.close();
  await expect(server.ask("client", { ciphers: "TLS_AES_128_GCM_SHA256" })).rejects.toMatchObject({
    code: "HANDSHAKE",
  });
});

test.each([
  [{ ciphers: "RC4-MD5" }, /"RC4-MD5" no longer exists/],
  [{ ciphers: "HIGH:ECDHE-RSA-AES999" }, /no longer exists/],
  [{ caFile: undefined }, /name their CA/],
  [{ verify: undefined }, /would have no effect/],
  [{ verify: -1 }, /whole number/],
  [{ tls: false }, /no meaning without TLS/],
])("%j is refused at the start", async (options, message) => {
  await expect(startServer(newPeers(), options)).rejects.toThrow(message);
});

test("silent, trickling and wrong clients, and a handler that throws, disturb no one", async () => {
  const handler = (client) =>
    client.identity ? echo(client) : Promise.reject(new RangeError("a fault of the handler"));
  const server = await startServer(
    newPeers(),
    { oneAtATime: true, requireCert: false, handshakeTimeout: 3000 },
    handler,
  );
  const [silent, trickling, wrong] = [0, 1, 2].map(() =>
    net
      .connect(server.port, "127.0.0.1")
      .on("error", () => {})
      .resume(),
  );
  trickling.write(Buffer.from([0x16, 3, 1, 0x10, 0]));
  const drip = setInterval(() => trickling.write("\x01"), 100);
  onTestFinished(() => clearInterval(drip));
  wrong.write("GET / HTTP/1.0\r\n\r\n");
  await expect(server.ask()).rejects.toThrow();
  expect(await server.ask("client")).toBe("hello");
  await expect
    .poll(() => [silent, trickling, wrong].every(({ destroyed }) => destroyed), { timeout: 60_000 })
    .toBe(true);
  expect(server.errors.toSorted()).toEqual([
    "a fault of the handler",
    ...Array(2).fill("the handshake did not finish within 3000 ms"),
    "the peer does not speak TLS",
  ]);
});

test("a client gives up on a server that never answers", async () => {
  const mute = net.createServer((socket) => socket.resume()).listen(0, "127.0.0.1");
  await once(mute, "listening");
  await expect(
    connect({ host: "127.0.0.1", port: mute.address().port, verify: false, handshakeTimeout: 100 }),
  ).rejects.toThrow(/did not finish/);
  mute.close();
});

describe("the line channel", () => {
  test("gives lines whatever the packets, and leaves the rest on the stream", async () => {
    const { dial } = await plainPair(async ({ stream }) => {
      for (const piece of ["a\r\n\nb\xc3", "\xa9\nrest\n", "last"])
        await new Promise((resolve) => stream.write(piece, "latin1", resolve));
    });
    const connection = await dial();
    expect(await Promise.all([connection.gets(), connection.gets(), connection.gets()])).toEqual(["a", "", "bé"]);
    expect((await connection.stream.toArray()).join("")).toBe("rest\nlast");
  });

  test("with full buffering sends nothing before a flush, and reads on after its own end", async () => {
    const connection = await (await plainPair(echo)).dial({ buffering: "full" });
    await connection.puts("one");
    expect(connection.stream.bytesWritten).toBe(0);
    await connection.end();
    expect([await connection.gets(), await connection.gets()]).toEqual(["one", undefined]);
  });

  test("holds a writer back while the peer does not read", async () => {
    const line = "x".repeat(100_000);
    let [sent, mostWaiting] = [0, 0];
    const { dial } = await plainPair(async (client) => {
      for (; sent < 500; sent++)
        await client.puts(line).then(() => (mostWaiting = Math.max(mostWaiting, client.stream.writableLength)));
    });
    const connection = await dial();
    await connection.gets();
    expect(sent).toBeLessThan(500);
    let received = 1;
    for await (const each of connection) received += Number(each === line);
    expect([received, mostWaiting]).toEqual([500, 0]);
    await connection.close();
  });

  test("refuses a line past the limit", async () => {
    const { dial, errors } = await plainPair(echo, { maxLineBytes: 100 });
    await (await dial()).puts("x".repeat(101));
    await expect.poll(() => errors).toEqual([expect.stringMatching(/past the limit of 100 bytes/)]);
  });

  test("one at a time, the next client is served once a silent one has timed out", async () => {
    const { dial, errors } = await plainPair(echo, { oneAtATime: true, idleTimeout: 500 });
    const [silent, next] = [await dial(), await dial()];
    await next.puts("hello");
    expect([await next.gets(), errors]).toEqual(["hello", ["the peer was silent for 500 ms"]]);
    await Promise.all([silent.close(), next.close()]);
  });
});

test.skipIf(!existsSync("/proc/self/fd"))(
  "500 clients at once are all answered, and no descriptor stays open",
  async () => {
    const folder = newPeers();
    const server = await startServer(folder, { handshakeTimeout: 120_000 });
    await server.ask("client");
    const descriptors = () => readdirSync("/proc/self/fd").length;
    const before = descriptors();
    const connections = await Promise.all(
      Array.from({ length: 500 }, () =>
        server.dial(undefined, { ...filesOf(folder, "client"), handshakeTimeout: 120_000 }),
      ),
    );
    const answers = await Promise.all(
      connections.map((connection, index) => connection.puts(`${index}`).then(() => connection.gets())),
    );
    expect(answers).toEqual(connections.map((_, index) => `${index}`));
    expect(descriptors()).toBeGreaterThan(before + 990);
    await Promise.all(connections.map((connection) => connection.close()));
    await expect.poll(descriptors, { timeout: 60_000 }).toBeLessThanOrEqual(before);
    expect(server.errors).toEqual([]);
  },
);

test("a revoked intermediate is refused where the trusted CAs end below a root", async () => {
  const folder = newPeers();
  const byMiddle = "-cert middle.pem -keyfile middle.key";
  folder.tool("req -newkey ec -pkeyopt group:P-256 -noenc -keyout low.key -subj /CN=low -out low.csr");
  folder.tool(`ca -batch -in low.csr -out low.pem -extensions authority ${byMiddle}`);
  folder.tool("ca -batch -in r.csr -out leaf.pem -extensions client -cert low.pem -keyfile low.key");
  folder.write("trusted.pem", folder.read("low.pem") + folder.read("middle.pem"));
  const crls = () =>
    folder.write(
      "ca.crl",
      [byMiddle, "-cert low.pem -keyfile low.key"].map((by) => folder.tool(`ca -gencrl ${by}`).stdout).join(""),
    );
  crls();
  const server = await startServer(folder, { caFile: folder.file("trusted.pem"), verify: 1 });
  expect(await server.ask("leaf")).toBe("hello");
  folder.tool(`ca -revoke low.pem ${byMiddle}`);
  crls();
  await expect(server.ask("leaf")).rejects.toThrow();
  expect(server.errors).toEqual([expect.stringMatching(/CN=low is revoked/)]);
});

test("a CA that is replaced behind a hashed name stops being trusted", async () => {
  const folder = newPeers();
  folder.tool("rehash ca");
  const server = await startServer(folder, { caFile: undefined, caPath: folder.file("ca") });
  expect(await server.ask("client")).toBe("hello");
  folder.write("ca/ca.pem", folder.read("foreign.pem"));
  await expect(server.ask("client")).rejects.toThrow();
});

test("a changed file that cannot be read at first is read for the next client", async () => {
  const folder = newPeers();
  const results = ["old", new CertwrightError("IO", "too many open files"), "new"];
  const watched = new Watched([folder.file("ca.crl")], async () =>
    results[0] instanceof Error ? Promise.reject(results.shift()) : results.shift(),
  );
  folder.append("ca.crl", "\n");
  expect([await watched.current(), await watched.current(), await watched.current()]).toEqual(["old", "new", "new"]);
});

test.each([{ host: undefined }, { serverName: null }, { serverName: "" }])("connect refuses %o", async (options) => {
  await expect(connect({ host: "127.0.0.1", port: 1, ...options })).rejects.toMatchObject({ code: "USAGE" });
});

test("ending our side after the first line loses none of the lines that came with it", async () => {
  const lines = ["one", "two", "three"];
  const server = await startServer(newPeers(), {}, (client) => Promise.all(lines.map((line) => client.puts(line))));
  for (let round = 0; round < 40; round++) {
    const connection = await server.dial("client");
    const received = [await connection.gets()];
    await connection.end();
    for await (const line of connection) received.push(line);
    expect(received).toEqual(lines);
  }
});
