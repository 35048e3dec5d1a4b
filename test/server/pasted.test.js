import { expect, test } from "vitest";
import * as der from "../../src/der/writer.js";
import { createRequest, generateKey, parseCertificate } from "../../src/index.js";
import { withoutKeys } from "../../web/request-file.js";
import { apiOf, newCas, newToken, serve } from "./fixture.js";

const newCa = newCas();
const base64 = (text) => Buffer.from(text).toString("base64");

test("the API reads a pasted request, and issues no logon name", async () => {
  const folder = await newCa();
  const token = newToken(folder, "deploy", "operator");
  const api = apiOf(await serve(folder, "--allow *"), token);
  const { pem } = await createRequest({ key: await generateKey(), names: ["www.a.test"] });
  for (const csr of [pem.replaceAll("\n", "\\n"), base64(pem), `Request:\n${pem.replace(/^-.*/gm, "")}---End---`])
    expect((await api("POST /certificates/preview", { csr })).body.names).toEqual(["www.a.test"]);

  const asking = (...args) =>
    folder.tool(["req", "-newkey", "ed25519", "-noenc", "-keyout", "k.pem", "-subj", ...args]).stdout;
  const orders = [
    { csr: asking("/CN=a.test", "-addext", "subjectAltName=DNS:a.test,otherName:msUPN;UTF8:admin@a.test") },
    { csr: asking("/CN=b.test", "-addext", "subjectAltName=DNS:b.test,URI:upn:admin@a.test") },
    { csr: asking("/CN=upn:admin@a.test") },
    { csr: pem, names: ["c.test", "upn:admin@a.test"] },
  ];
  const outcomes = [];
  for (const order of orders) {
    const { status, body } = await api("POST /certificates", { ...order, profile: "client" });
    outcomes.push(status === 201 && parseCertificate(body.pem).der.includes(der.oid("1.3.6.1.4.1.311.20.2.3")));
    expect(status).toBeLessThan(500);
  }
  expect(outcomes).toEqual([false, false, false, false]);
});

test("the console sends no key, however it is pasted", () => {
  const request = "-----BEGIN CERTIFICATE REQUEST-----\nAAAA\n-----END CERTIFICATE REQUEST-----\n";
  const key = "-----BEGIN EC PRIVATE KEY-----\nSECRET\n-----END EC PRIVATE KEY-----";
  expect(withoutKeys(base64(request + key))).toBe(request);
  expect(withoutKeys(JSON.stringify({ key, request }))).toBe(JSON.stringify({ key: "", request }));
  expect(withoutKeys(encodeURIComponent(key + request))).toBe(encodeURIComponent(request));
  expect(withoutKeys(`key: ${base64(key)}\ncsr: ${base64(request)}`)).toBe(`key: \ncsr: ${base64(request)}`);
});
