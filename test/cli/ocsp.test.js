import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { BIN, Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const folder = new Folder();
for (const name of Object.keys(folder.env)) if (/_proxy$/i.test(name)) delete folder.env[name];
afterAll(() => folder.remove());

const row = (status, revocation, serial) =>
  `${status}\t400101000000Z\t${revocation}\t${serial}\tunknown\t/CN=${serial}\n`;
const INDEX = [
  row("V", "", "01"),
  row("R", "240101000000Z,keyTime,20230101000000Z", "02"),
  row("R", "240101000000Z,holdInstruction,holdInstructionReject", "03"),
  row("R", "240101000000Z", "04"),
  row("R", "240101000000Z,CACompromise", "05"),
].join("");

const ONE = "-issuer ca.pem -cert leaf.pem";
const ALL = `${ONE} -serial 2 -serial 3 -serial 4 -sha512 -serial 0x05 -serial 99`;
const answering = (signer, index = "index.txt") =>
  `-index ${index} -CA ca.pem -rsigner ${signer}.pem -rkey ${signer}.key`;
const withoutClock = (text) => text.replace(/(Produced At|Update): .*/g, "$1").replace(/^ {8}[\da-f:]+$/gm, "");

function certify(name, issuer, more = "", algorithm = "ec -pkeyopt ec_paramgen_curve:P-256") {
  const from = issuer ? `-CA ${issuer}.pem -CAkey ${issuer}.key` : "";
  const files = `-keyout ${name}.key -out ${name}.pem -config /dev/null`;
  folder.openssl(`req -x509 -newkey ${algorithm} -nodes -subj /CN=${name} ${files} ${from} ${more}`);
}

async function startResponder(args) {
  const server = folder.start(BIN, `ocsp -port 127.0.0.1:0 ${args}`);
  await vi.waitFor(() => expect(server.output.stdout).toMatch(/^ACCEPT 127\.0\.0\.1:\d+ PID=\d+\n/), 30_000);
  return { ...server, url: `http://${server.output.stdout.split(" ")[1]}` };
}

async function addressOf(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

const ask = (args, options) => folder.start(BIN, `ocsp ${ONE} -no_nonce -CAfile root.pem ${args}`, options).finished;

describeWith(OPENSSL, "ocsp", () => {
  beforeAll(() => {
    const asCa = "-addext basicConstraints=critical,CA:TRUE";
    const delegated = "-addext extendedKeyUsage=OCSPSigning";
    certify("root", undefined, asCa);
    certify("ca", "root", asCa, "rsa:2048");
    certify("leaf", "ca", "-set_serial 1");
    certify("delegate", "ca", delegated);
    certify("uncle", "root", delegated);
    certify("stranger", undefined, asCa);
    folder.openssl("x509 -in stranger.pem -addtrust OCSPSigning -out trusted-stranger.pem");
    folder.write("index.txt", INDEX);
    folder.write("refusal.der", Buffer.from("30030a0106", "hex"));
    folder.openssl(`ocsp ${ALL} -signer delegate.pem -signkey delegate.key -reqout request.der`);
    folder.openssl(`ocsp -reqin request.der ${answering("ca")} -ndays 1 -respout all.der`);
    for (const signer of ["ca", "delegate", "leaf", "uncle", "stranger"])
      folder.openssl(`ocsp ${ONE} -no_nonce ${answering(signer)} -respout ${signer}.der`);
    folder.openssl(`ocsp ${ONE} -no_nonce ${answering("ca")} -resp_no_certs -resp_key_id -respout bare.der`);
    folder.tool(`ocsp ${ONE} -no_nonce ${answering("ca")} -badsig -respout spoilt.der`);
  });

  test.each([
    `${ALL} -issuer root.pem -serial -7 -no_nonce -reqout -`,
    `${ONE} -no_nonce -signer ca.pem -signkey ca.key -sign_other root.pem -reqout -`,
    `${ONE} -no_nonce -signer ca.pem -signkey ca.key -no_certs -req_text`,
    "-reqin request.der -respin all.der -text -CAfile root.pem",
    "-respin bare.der -resp_text -noverify",
    `${ALL} -no_nonce -respin all.der -CAfile root.pem`,
  ])("%s prints the same bytes as OpenSSL", (args) => {
    expect(folder.same(`ocsp ${args}`).status).toBe(0);
  });

  test.each([
    ["ca", "-CAfile root.pem", "OK"],
    ["ca", "", "unable to get local issuer"],
    ["ca", "-VAfile ca.pem", "OK"],
    ["ca", "-CAfile ca.pem -partial_chain", "OK"],
    ["ca", "-CAfile root.pem -attime 4000000000", "has expired"],
    ["ca", "-CAfile root.pem -policy 1.2.3 -explicit_policy", "no explicit policy"],
    ["bare", "-CAfile root.pem", "OK"],
    ["spoilt", "-CAfile root.pem", "signature failure"],
    ["spoilt", "-CAfile root.pem -no_signature_verify", "OK"],
    ["delegate", "-CAfile root.pem", "OK"],
    ["delegate", "-CAfile root.pem -no_intern", "signer certificate not found"],
    ["delegate", "-CAfile root.pem -no_chain", "unable to get local issuer"],
    ["leaf", "-CAfile root.pem", "missing ocspsigning usage"],
    ["leaf", "-CAfile root.pem -no_cert_checks", "OK"],
    ["uncle", "-CAfile root.pem", "neither the CA nor a responder"],
    ["stranger", "-CAfile stranger.pem", "neither the CA nor a responder"],
    ["stranger", "-CAfile trusted-stranger.pem", "OK"],
    ["stranger", "-CAfile trusted-stranger.pem -no_explicit", "neither the CA nor a responder"],
    ["stranger", "-trust_other", "self-signed"],
    ["stranger", "-no_cert_verify", "OK"],
  ])("the answer %s.der with %j: %s", (name, args, verdict) => {
    const { status, stderr } = folder.same(`ocsp ${ONE} -no_nonce -respin ${name}.der ${args}`);
    expect(stderr).toContain(verdict);
    expect(status).toBe(verdict === "OK" ? 0 : 1);
  });

  test.each([
    [`${ONE} -respin all.der -CAfile root.pem`, /Nonce Verify error/],
    [
      "-issuer ca.pem -serial 2 -respin ca.der -CAfile root.pem",
      /no nonce in response\n.*OK\n2: ERROR: No Status found/,
    ],
    ["-respin refusal.der", /Responder Error: unauthorized \(6\)/],
    ["-respin refusal.der -ignore_err -resp_text", /Status: unauthorized/],
  ])("%s fails as in OpenSSL", (args, message) => {
    const { status, stdout, stderr } = folder.same(`ocsp ${args}`);
    expect(stderr + stdout).toMatch(message);
    expect(status).toBe(1);
  });

  test.each([
    ["20200101000000Z", "-validity_period 60", "status expired"],
    ["20200101000000Z", "-validity_period 2000000000 -status_age 60", "status too old"],
    ["20990101000000Z", "", "status not yet valid"],
  ])("a status of %s is out of date with %j", (time, args, reason) => {
    folder.write(
      "old.der",
      Buffer.from(
        folder
          .bytes("all.der")
          .toString("latin1")
          .replace(/\d{14}Z/g, time),
        "latin1",
      ),
    );
    const { stdout, stderr } = folder.tool(`ocsp ${ONE} -respin old.der -noverify ${args}`);
    expect(stdout).toMatch(/^leaf.pem: WARNING: Status times invalid.\ngood\n/);
    expect(stderr).toContain(reason);
  });

  test.each([
    `-reqin request.der ${answering("ca")} -ndays 1 -nmin 2 -rmd sha384 -rother root.pem`,
    `-reqin request.der ${answering("ca")} -resp_key_id -resp_no_certs -rsigopt rsa_padding_mode:pss`,
    `-issuer root.pem -serial 1 -no_nonce ${answering("ca")}`,
  ])("%s answers as OpenSSL does", (args) => {
    const [ours, theirs] = [BIN, "openssl"].map((program) => folder.succeed(program, `ocsp ${args} -resp_text`).stdout);
    expect(withoutClock(ours)).toBe(withoutClock(theirs));
  });

  test("-rcid keeps the serial, and -ndays and -nmin add up", () => {
    folder.tool(`ocsp ${ONE} ${answering("delegate")} -rcid sha256 -ndays 1 -nmin 2 -respout new.der`);
    const { stdout } = folder.openssl(
      "ocsp -issuer ca.pem -sha256 -serial 1 -no_nonce -respin new.der -CAfile root.pem",
    );
    const [start, end] = stdout.match(/(?<=Update: ).*/g).map(Date.parse);
    expect(end - start).toBe((24 * 60 + 2) * 60_000);
  });

  test("a responder on a port sees changes, outlives bad requests, and stops after -nrequest", async () => {
    folder.write("live.txt", row("V", "", "01"));
    const server = await startResponder(`${answering("delegate", "live.txt")} -nrequest 3 -text -out log.txt`);
    const query = `ocsp ${ONE} -CAfile root.pem -url ${server.url}`;
    expect(folder.openssl(query).stdout).toMatch(/^leaf.pem: good/);
    const refusal = await fetch(server.url, { method: "POST", body: "nonsense" });
    expect(Buffer.from(await refusal.arrayBuffer()).toString("hex")).toBe("30030a0101");
    folder.write("live.txt", row("R", "240101000000Z", "01"));
    expect(folder.tool(query).stdout).toMatch(/^leaf.pem: revoked/);
    const got = await fetch(`${server.url}/${encodeURIComponent(folder.bytes("request.der").toString("base64"))}`);
    folder.write("got.der", Buffer.from(await got.arrayBuffer()));
    folder.openssl("ocsp -reqin request.der -respin got.der -CAfile root.pem -verify_other ca.pem");
    expect((await server.finished).status).toBe(0);
    expect(folder.read("log.txt").match(/^OCSP Re\w+ Data/gm)).toHaveLength(6);
  });

  test("a question goes over HTTP or HTTPS, directly or through a proxy", async () => {
    const seen = [];
    const answer = async (request, response) => {
      await buffer(request);
      seen.push(`${request.method} ${request.url} ${request.headers.host}`);
      response.end(folder.bytes("ca.der"));
    };
    const secure = await addressOf(
      createTlsServer({ key: folder.read("ca.key"), cert: folder.read("ca.pem") }, answer),
    );
    const tunnelling = createServer(answer).on("connect", (request, socket) => {
      seen.push(`CONNECT ${request.url}`);
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      const far = connect(secure.split(":")[1], "127.0.0.1");
      for (const end of [socket, far]) end.on("error", () => {});
      socket.pipe(far).pipe(socket);
    });
    const plain = await addressOf(tunnelling);
    for (const [args, env] of [
      [`-host ${plain} -path /a?b -header Host=ocsp.example`],
      [`-url https://${secure}/c -no_proxy 127.0.0.1`, { https_proxy: plain }],
      [`-url http://${secure}/d`, { http_proxy: `http://${plain}` }],
      [`-url https://${secure} -proxy ${plain}`],
    ])
      expect(await ask(args, { env })).toMatchObject({ status: 0, stderr: "Response verify OK\n" });
    expect(seen).toEqual([
      "POST /a?b ocsp.example",
      `POST /c ${secure}`,
      `POST http://${secure}/d ${secure}`,
      `CONNECT ${secure}`,
      `POST / ${secure}`,
    ]);
  });

  test.each([
    [/HTTP status 503/, (response) => response.writeHead(503).end()],
    [/not a valid OCSP response/, (response) => response.end("<html>")],
    [/past the limit/, (response) => response.end(Buffer.alloc(2_000_000))],
    [/socket hang up|ECONNRESET/, (response) => response.destroy()],
    [/no answer within 1 s/, (response) => response.write("0"), "-timeout 1"],
  ])("a responder's failure is reported as %s", async (message, respond, args = "") => {
    const address = await addressOf(createServer((_, response) => respond(response)));
    folder.write("status.txt", "leaf.pem: good\n");
    expect(await ask(`-url ${address} -out status.txt ${args}`)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
    expect(folder.read("status.txt")).toBe("");
  });

  test.each([
    ["-cert leaf.pem -issuer ca.pem", /needs -issuer before it/],
    [`${ONE} -sha256`, /has to come before/],
    ["-text", /there is no request/],
    [`${ONE} -index index.txt`, /needs -CA and -rsigner/],
    [`${ONE} ${answering("ca")} -rkey leaf.key -respout new.der`, /does not belong to the certificate/],
    [`${ONE} ${answering("ca", "missing.txt")}`, /does not exist/],
    ["-respin request.der", /not a valid OCSP response/],
    [`${ONE} -url ftp://127.0.0.1`, /not an HTTP or HTTPS address/],
  ])("%s is refused", (args, message) => {
    folder.refuses(`ocsp ${args}`, message);
  });
});
