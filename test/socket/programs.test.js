import { spawnSync } from "node:child_process";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL, peer } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { peerFolders, portOf } from "./fixture.js";

const newPeers = peerFolders();
const as = (name) => (name ? `-cert ${name}.pem -key ${name}.key` : "");
const LISTEN = `listen -echo ${as("server")} -Verify 0 -CAfile ca.pem -CRLfile ca.crl 0`;
const BAD_CLIENTS = [undefined, "expired", "revoked", "foreign", "deep"];

test("listen and connect: the answer comes after the input has ended, a refusal fails, and SIGTERM stops cleanly", async () => {
  const folder = newPeers();
  const server = folder.start(BIN, LISTEN);
  const target = `-CAfile ca.pem 127.0.0.1 ${await portOf(server)}`;
  expect(folder.tool(`connect ${as("client")} ${target}`, { input: "one\ntwo\n" }).stdout).toBe("one\ntwo\n");
  for (const name of BAD_CLIENTS)
    for (const input of ["", "one\n"])
      folder.refuses(`connect ${as(name)} ${target}`, /broke off at the handshake/, { input });
  folder.refuses(`connect -servername other.test ${target}`, /wrong name/);
  folder.refuses(`connect -ciphers RC4-MD5 ${target}`, /no longer exists.*\n.*hint: .*use/);
  server.child.kill("SIGTERM");
  expect(await server.finished).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/connected as \/CN=client.*is revoked/s),
  });
  folder.refuses(`connect ${target}`, /connection refused/);
});

test("without -echo and TLS, lines are printed with their control characters made harmless", async () => {
  const folder = newPeers();
  const server = folder.start(BIN, "listen -nossl 0");
  folder.tool(`connect -nossl 127.0.0.1 ${await portOf(server)}`, { input: "a\tb\x1b[2J\n" });
  await expect.poll(() => server.output.stdout).toBe("a\tb\\x1B[2J\n");
});

describeWith(OPENSSL, "with OpenSSL", () => {
  test.each(["-tls1_2", "-tls1_3"])("s_client %s is served with a good certificate and no other", async (version) => {
    const folder = newPeers();
    const port = await portOf(folder.start(BIN, LISTEN));
    for (const name of ["client", ...BAD_CLIENTS]) {
      const chain = name === "deep" ? "-cert_chain middle.pem" : "";
      const client = folder.start(
        "openssl",
        `s_client ${version} -quiet -no_ign_eof -verify_return_error -CAfile ca.pem ${as(name)} ${chain} -connect 127.0.0.1:${port}`,
      );
      client.child.stdin.on("error", () => {}).write("hello\n");
      if (name === "client") await expect.poll(() => client.output.stdout, { timeout: 60_000 }).toBe("hello\n");
      else expect((await client.finished).stdout).toBe("");
    }
  });

  test("TLS 1.1 is refused", async () => {
    const folder = newPeers();
    const port = await portOf(folder.start(BIN, LISTEN));
    expect(
      folder.run("openssl", `s_client -tls1_1 -cipher DEFAULT@SECLEVEL=0 -connect 127.0.0.1:${port}`).stderr,
    ).toMatch(/alert protocol version/);
  });

  test("connect talks to s_server, and puts its refusals in plain words", async () => {
    const folder = newPeers();
    const options = `-rev ${as("server")} -Verify 1 -verify_return_error -CAfile ca.pem -CRL ca.crl -crl_check`;
    const port = await portOf(folder.start("openssl", `s_server -accept 127.0.0.1:0 ${options}`), /ACCEPT .*:(\d+)/);
    // Not `tool`, which would leave s_server's output unread until it blocks.
    const connect = (name, input) => {
      const { child, finished } = folder.start(BIN, `connect ${as(name)} -CAfile ca.pem 127.0.0.1 ${port}`);
      child.stdin.end(input);
      return finished;
    };
    expect(await connect("client", "stressed\n")).toMatchObject({ status: 0, stdout: "desserts\n" });
    for (const [name, reason] of [
      [undefined, /no certificate/],
      ["expired", /expired/],
      ["revoked", /revoked/],
      ["foreign", /unknown CA/],
    ]) {
      expect(await connect(name)).toMatchObject({ status: 1, stderr: expect.stringMatching(reason) });
    }
  });
});

const TCL = peer(
  "Tcl with TLS",
  "tcl-tls",
  spawnSync("tclsh", { input: "if {[catch {package require tls}]} {exit 1}" }).status === 0,
);

describeWith(TCL, "with Tcl", () => {
  const settings = (name) => `-require 1 -cafile ca.pem -certfile ${name}.pem -keyfile ${name}.key`;

  test("its client is served, unless its certificate is revoked", async () => {
    const folder = newPeers();
    const port = await portOf(folder.start(BIN, LISTEN));
    const answers = ["client", "revoked"].map((name) => {
      folder.write(
        "client.tcl",
        `package require tls\nset s [tls::socket ${settings(name)} 127.0.0.1 ${port}]\ntls::handshake $s\nputs $s hello\nflush $s\nputs [gets $s]\n`,
      );
      return folder.run("tclsh", "client.tcl").stdout.trim();
    });
    expect(answers).toEqual(["hello", ""]);
  });

  test("its server answers connect", async () => {
    const folder = newPeers();
    const port = await freePort();
    const accept = "proc accept {s args} {tls::handshake $s; puts $s [string toupper [gets $s]]; close $s}";
    folder.write(
      "server.tcl",
      `package require tls\n${accept}\ntls::socket -server accept ${settings("server")} -myaddr 127.0.0.1 ${port}\nputs stderr "listening on ${port}"\nvwait forever\n`,
    );
    await portOf(folder.start("tclsh", "server.tcl"));
    expect(folder.tool(`connect ${as("client")} -CAfile ca.pem 127.0.0.1 ${port}`, { input: "hello\n" }).stdout).toBe(
      "HELLO\r\n",
    );
  });
});

describe("the examples", () => {
  function built(folder, name) {
    const { outputFiles } = buildSync({
      entryPoints: [join(import.meta.dirname, `../../examples/sockets/${name}.ts`)],
      write: false,
    });
    folder.write(`${name}.mjs`, outputFiles[0].text.replace("certwright/socket", join(dirname(BIN), "socket.js")));
    return `${name}.mjs`;
  }

  test("one request", async () => {
    const folder = newPeers();
    const port = await portOf(folder.start(process.execPath, [built(folder, "request-server"), "0"]));
    expect(folder.succeed(process.execPath, `${built(folder, "request-client")} ${port}`).stdout).toBe(
      "Hello, client.\nThat is all for today.\n",
    );
  });

  test.each(["echo", "plain-echo"])("%s: q ends the connection, and Q the server", async (pair) => {
    const folder = newPeers();
    const server = folder.start(process.execPath, [built(folder, `${pair}-server`), "0"]);
    const client = `${built(folder, `${pair}-client`)} ${await portOf(server)}`;
    const replies = ["a\nq\nb\n", "c\n", "d\nQ\n"].map(
      (input) => folder.succeed(process.execPath, client, { input }).stdout,
    );
    expect(replies).toEqual(["reply: a\n", "reply: c\n", "reply: d\n"]);
    expect(await server.finished).toMatchObject({ status: 0, stderr: "" });
  });
});
