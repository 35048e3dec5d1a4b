import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { LIMITS } from "../../src/base/limits.js";
import { CrlDownloader } from "../../src/cli/openssl/crl-download.js";
import { trustStoreOf } from "../../src/pki/validation/issuers.js";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { CA, newPki } from "../support/pki.js";

/** A PKI with a web server. A route is a body, or a function that answers. */
async function published() {
  const pki = newPki();
  const routes = {};
  const asked = [];
  const server = createServer(({ url }, response) => {
    asked.push(url);
    const route = routes[url];
    if (typeof route === "function") route(response);
    else response.writeHead(route ? 200 : 404, { "content-type": "application/pkix-crl" }).end(route);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const uris = (...paths) => paths.map((path) => `URI:http://127.0.0.1:${server.address().port}${path}`);
  const verify = (args, program = BIN) =>
    pki.start(program, `verify -CAfile root.pem ${args}`, { env: { no_proxy: "127.0.0.1" } }).finished;
  return { pki, routes, asked, uris, verify };
}

const FETCH = "-crl_check -crl_download";
const redirect = (location) => (response) => response.writeHead(302, { location }).end();

describeWith(OPENSSL, "-crl_download", () => {
  test("gives OpenSSL's verdicts, asks once, and asks only when told to and in need", async () => {
    const { pki, routes, asked, uris, verify } = await published();
    for (const name of ["good", "revoked"]) pki.make(name, "root", `crlDistributionPoints = ${uris("/root.crl")}`);
    routes["/root.crl"] = pki.crl("root", "root", { revoked: ["revoked"] });
    expect((await verify("-crl_check good.pem")).stderr).toMatch(/error 3 at 0/);
    expect((await verify("-crl_download good.pem")).stderr).toMatch(/no CRL is looked at/);
    expect((await verify(`${FETCH} -CRLfile root.crl good.pem`)).status).toBe(0);
    expect(asked).toEqual([]);
    const ours = await verify(`${FETCH} good.pem revoked.pem`);
    expect(asked).toEqual(["/root.crl"]);
    expect(ours).toMatchObject({ stdout: "good.pem: OK\n", stderr: expect.stringMatching(/error 23 at 0/) });
    expect(ours).toEqual(await verify(`${FETCH} good.pem revoked.pem`, "openssl"));
  });

  test("goes through mirrors, redirects, deltas and the whole chain", async () => {
    const { pki, routes, uris, verify } = await published();
    pki.make("middle", "root", `${CA}\ncrlDistributionPoints = ${uris("/root.crl")}`);
    const points = `crlDistributionPoints = ${uris("/gone", "/moved")}\nfreshestCRL = ${uris("/delta.crl")}`;
    for (const name of ["good", "revoked"]) pki.make(name, "middle", points);
    routes["/root.crl"] = pki.crl("root", "root");
    routes["/moved"] = redirect("/middle.crl");
    routes["/middle.crl"] = pki.crl("middle", "middle");
    routes["/delta.crl"] = pki.crl("delta", "middle", { base: 1, number: 2, revoked: ["revoked"] });
    const { stdout, stderr } = await verify("-crl_check_all -crl_download -untrusted middle.pem good.pem revoked.pem");
    expect(stdout).toBe("good.pem: OK\n");
    expect(stderr).toMatch(/\/gone": .* status 404\nCN = revoked\nerror 23 at 0/);
  });

  test("a forged or unknown certificate sends it nowhere", async () => {
    const { pki, asked, uris, verify } = await published();
    const points = `crlDistributionPoints = ${uris("/lure")}`;
    pki.make("leaf", "root", points);
    pki.openssl("x509 -in leaf.pem -badsig -out forged.pem");
    pki.make("stranger", "stranger", points);
    expect(await verify(`${FETCH} forged.pem stranger.pem`)).toMatchObject({
      stdout: "",
      stderr: expect.stringMatching(/error 7 at 0.*error 18 at 0/s),
    });
    expect(asked).toEqual([]);
  });

  test.each([
    ["endless redirects", redirect("/crl"), /limit of 5 redirects/],
    [
      "a redirect to HTTPS",
      (response) => redirect(`https://127.0.0.1:${response.socket.localPort}/`)(response),
      /only http:/,
    ],
    ["a redirect to a file", redirect("file:///root.crl"), /only http:/],
    ["too long an answer", (response) => response.write(Buffer.alloc(LIMITS.crlDownloadBytes + 1)), /its size is past/],
    ["an answer that breaks off", (response) => response.write("x", () => response.destroy()), /cannot download/],
    ["a web page", "<html>", /cannot download/],
  ])("%s fails the certificate", async (_, route, message) => {
    const { pki, routes, uris, verify } = await published();
    pki.make("leaf", "root", `crlDistributionPoints = ${uris("/crl")}`);
    routes["/crl"] = route;
    const { status, stderr } = await verify(`${FETCH} leaf.pem`);
    expect(stderr).toMatch(message);
    expect(stderr).toMatch(/error 3 at 0/);
    expect(status).toBe(2);
  });

  test("stops at the limit of downloads", async () => {
    const { pki, asked, uris, verify } = await published();
    pki.make(
      "leaf",
      "root",
      `crlDistributionPoints = ${uris(...Array.from({ length: 40 }, (_, index) => `/${index}`))}`,
    );
    expect(await verify(`${FETCH} leaf.pem`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/limit of 16/),
    });
    expect(asked).toHaveLength(16);
  });

  test("stops waiting for an answer that never ends", async () => {
    const { pki, routes, uris } = await published();
    pki.make("leaf", "root", `crlDistributionPoints = ${uris("/slow")}`);
    const deadline = new AbortController();
    const timeout = vi.spyOn(AbortSignal, "timeout").mockReturnValue(deadline.signal);
    onTestFinished(() => timeout.mockRestore());
    routes["/slow"] = (response) => response.write("x", () => setTimeout(() => deadline.abort(), 50));
    const warnings = [];
    const options = { trust: trustStoreOf([pki.certificate("root")]), time: new Date(), revocation: "leaf" };
    const { problems } = await new CrlDownloader((text) => warnings.push(text)).validate(
      pki.certificate("leaf"),
      options,
    );
    expect(timeout).toHaveBeenCalledWith(15_000);
    expect(problems).toEqual([{ kind: "crlMissing", depth: 0 }]);
    expect(warnings).toEqual([expect.stringMatching(/limit of 15 seconds/)]);
  });
});
