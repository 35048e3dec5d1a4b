import { describe, expect, test } from "vitest";
import { createRequest, generateKey, parseCertificate, parseCrl } from "../../src/index.js";
import { onEveryLedger } from "../promises/ledgers.js";
import { SIGN } from "../support/ca-folder.js";
import { apiOf, listed, newCas, newToken, serve } from "./fixture.js";

const newCa = newCas();
const requestFor = async (names, more) => (await createRequest({ key: await generateKey(), names, ...more })).pem;

async function started(folder, args = "--allow *.a.test") {
  const token = newToken(folder, "deploy", "operator");
  return apiOf(await serve(folder, args), token);
}

onEveryLedger((newOldCa) => {
  test("signs what it previewed, finds it, revokes it, and records who did", async () => {
    const folder = await newOldCa();
    folder.tool(`${SIGN} -in a.csr`);
    const api = await started(folder);
    const order = { csr: await requestFor(["www.a.test", "hidden.a.test"]), days: 10 };
    const { profile, warnings, refusals, notBefore, notAfter, ...previewed } = (
      await api("POST /certificates/preview", order)
    ).body;
    expect([profile, warnings, refusals, listed(folder, "www")]).toEqual(["server", [], [], []]);
    const { status, headers, body } = await api("POST /certificates", order);
    const { serial } = body;
    expect([status, headers.location, body.contents]).toMatchObject([201, `/api/v1/certificates/${serial}`, previewed]);
    expect(parseCertificate(body.pem)).toMatchObject({ serial, subject: "/C=NZ/O=Tui Works/CN=www.a.test" });
    expect((await api("POST /certificates/preview", order)).body.refusals).toEqual([
      expect.stringMatching(/already a certificate/),
    ]);
    expect((await api("POST /certificates", order)).body).toMatchObject({ status: 409, code: "DUPLICATE_SUBJECT" });

    const found = async (query) => (await api(`GET /certificates?${query}`)).body.items.map((item) => item.serial);
    for (const query of ["q=HIDDEN", `q=${serial.toLowerCase()}`, "expiresWithinDays=11", "limit=1"])
      expect(await found(query), query).toEqual([serial]);
    const { next } = (await api("GET /certificates?limit=2")).body;
    expect([await found(`after=${next}`), await found("q=%25"), await found("status=revoked")]).toEqual([
      ["0A"],
      [],
      [],
    ]);
    const { counts, expiries, attention } = (await api("GET /overview")).body;
    expect([counts, expiries[1].count, attention]).toMatchObject([
      { valid: 3, revoked: 0, expired: 0 },
      1,
      [{ message: "www.a.test expires in 10 days.", serial }],
    ]);

    expect((await api(`POST /certificates/${serial}/revoke`, { reason: "superseded" })).body).toMatchObject({
      status: "revoked",
      reason: "superseded",
    });
    expect((await api(`POST /certificates/${serial}/revoke`)).status).toBe(409);
    expect(parseCrl((await api("GET /crl")).bytes).revoked).toMatchObject([{ serial }]);
    const trail = (await api("GET /audit?limit=3")).body.items;
    expect(trail).toMatchObject([
      { action: "crl" },
      { action: "revoke", actor: "token:deploy" },
      { action: "issue", actor: "token:deploy" },
    ]);
    expect((await api(`GET /audit/verification?head=${trail[1].hash}`)).body).toEqual({
      entries: trail[0].sequence,
      head: trail[0].hash,
      fault: null,
    });
  });
});

describe("an operator", () => {
  test("is held to --allow, whatever the kind of name", async () => {
    const api = await started(newCa(), "--allow *.a.test --allow laptop --allow 10.0.0.0/8");
    const csr = await requestFor(["x.a.test"]);
    const statusFor = async (...names) => (await api("POST /certificates", { csr, names, profile: "client" })).status;
    for (const name of ["laptop", "10.1.1.1", "me@x.a.test", "spiffe://x.a.test/job"])
      expect(await statusFor(name), name).toBe(201);
    for (const name of [
      "b.test",
      "xa.test",
      "11.0.0.1",
      "x.a.test@b.test",
      "https://x.a.test@b.test/",
      "https://b.test/x.a.test",
      "urn:x.a.test",
      "https:///x.a.test",
      "http://012.1/",
    ]) {
      expect([await statusFor(name), await statusFor("x.a.test", name)], name).toEqual([403, 403]);
    }
    for (const words of [
      "admin",
      "admin .a.test",
      "admin https://x.a.test",
      "admin://x.a.test/ the boss",
      "x://x.a.test/,CN=admin",
      "x/CN=admin/x@x.a.test",
    ])
      expect(await statusFor(words, "x.a.test"), words).toBe(403);
    expect((await api("POST /certificates", { csr, profile: "code-signing" })).status).toBe(403);
    expect((await api("POST /certificates", { csr: await requestFor(["x.a.test", "b.test"]) })).body.detail).toBe(
      "this server does not issue for b.test",
    );
  });

  test("issues nothing without --allow", async () => {
    const api = await started(newCa(), "");
    expect((await api("POST /certificates", { csr: await requestFor(["a.test"]) })).body).toMatchObject({
      status: 403,
      detail: expect.stringMatching(/--allow/),
    });
  });

  test("gets no CA and no OCSP responder, by any profile or request", async () => {
    const folder = newCa();
    folder.append(
      "pki/openssl.cnf",
      "[ profile_sub ]\nbasicConstraints = CA:TRUE\n[ profile_ocsp ]\nbasicConstraints = CA:FALSE\nextendedKeyUsage = OCSPSigning\n[ profile_old ]\nnsCertType = sslCA\n",
    );
    const api = await started(folder, "--allow *");
    const csr = folder.tool(
      "req -newkey ed25519 -noenc -keyout k -subj /CN=x.a.test -addext basicConstraints=CA:TRUE",
    ).stdout;
    for (const profile of ["ca", "sub", "ocsp", "old"])
      expect((await api("POST /certificates", { csr, profile })).status, profile).toBe(403);
    expect((await api("POST /certificates", { csr })).body.contents.isCa).toBe(false);
  });
});

test("bad input is named, and changes nothing", async () => {
  const folder = newCa();
  const api = await started(folder);
  const csr = await requestFor(["x.a.test"]);
  const weak = folder.tool("req -newkey rsa:1024 -noenc -keyout k -subj /CN=x.a.test").stdout;
  for (const [line, body, status, detail] of [
    ["POST /certificates", { csr: "rubbish!" }, 400, /expected a certificate request/],
    [
      "POST /certificates",
      { csr: await requestFor(Array.from({ length: 101 }, (_, index) => `${index}.a.test`)) },
      400,
      /at most 100 names/,
    ],
    ["POST /certificates", { csr: weak }, 422, /weak-key/],
    ["POST /certificates", { csr, profile: "sever" }, 400, /no profile "sever"/],
    ["POST /certificates", { csr, days: 0 }, 400, /^days/],
    ["POST /certificates", { csr, dayz: 1 }, 400, /dayz/],
    ["POST /certificates", "{", 400, /not JSON/],
    ["POST /certificates", { csr: "x".repeat(140_000) }, 413, /over/],
    ["POST /certificates/01/revoke", { reason: "removeFromCRL" }, 400, /^reason/],
    ["POST /certificates/01/revoke", {}, 404, /no certificate/],
    ["GET /certificates/..%2Fca", undefined, 400, /hexadecimal/],
    ["GET /certificates?limit=9999", undefined, 400, /^limit/],
    ["GET /certificates?after=99999999999999999999999999", undefined, 400, /^after/],
  ]) {
    expect((await api(line, body)).body, line).toMatchObject({ status, detail: expect.stringMatching(detail) });
  }
  expect(listed(folder)).toHaveLength(1);
});

test("a renewed certificate needs no attention, and a name cannot steer a download's header", async () => {
  const folder = newCa();
  folder.tool("issue a.test --days 3");
  folder.tool("issue b.test --days 3");
  folder.tool("renew a.test.pem --days 90");
  folder.tool(["req", "-newkey", "ed25519", "-noenc", "-keyout", "k", "-subj", '/CN=..\\/a"\r\nx: é', "-out", "r.csr"]);
  const { serial } = parseCertificate(folder.tool("ca -config pki/openssl.cnf -batch -in r.csr").stdout);
  const api = await started(folder);
  expect((await api("GET /overview")).body.attention).toMatchObject([
    { severity: "error", message: "b.test expires in 3 days." },
  ]);
  expect((await api(`GET /certificates/${serial}/download?format=der`)).headers["content-disposition"]).toBe(
    'attachment; filename="_a_x_.cer"',
  );
});
