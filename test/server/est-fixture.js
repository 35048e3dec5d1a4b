import { generateKey, parseCertificate } from "../../src/index.js";
import { decodeCertificateSet } from "../../src/pki/certificate-set.js";
import { send } from "../support/acme-client.js";
import { newToken, requestFor } from "./fixture.js";

export const enrolToken = (folder, name, more) => newToken(folder, name, "enrol", more);

/** Calls an EST operation with a token, or with `{ cert, key }`. */
export async function est(server, path, credential, request) {
  const isToken = typeof credential === "string";
  const headers = {
    ...(request && { "content-type": "application/pkcs10" }),
    ...(isToken && { authorization: `Basic ${Buffer.from(`anyone:${credential}`).toString("base64")}` }),
  };
  const answer = await send(`https://localhost:${server.estPort}/.well-known/est/${path}`, {
    method: request ? "POST" : "GET",
    ca: server.ca,
    agent: false,
    headers,
    body: request?.toString("base64"),
    ...(!isToken && credential),
  });
  const isBundle = answer.headers["content-type"]?.startsWith("application/pkcs7-mime");
  return {
    ...answer,
    certificates: isBundle
      ? decodeCertificateSet(Buffer.from(answer.body, "base64")).map(({ der }) => parseCertificate(der))
      : [],
  };
}

/** Gives what TLS needs to show the new certificate. */
export async function enrolled(server, token, names, label = "") {
  const key = await generateKey();
  const { certificates, body } = await est(server, `${label}simpleenroll`, token, await requestFor(names, { key }));
  if (certificates.length === 0) throw new Error(body);
  return { cert: certificates[0].pem, key: key.export({ type: "pkcs8", format: "pem" }) };
}
