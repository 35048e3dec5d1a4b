// A small ACME client that can also do what real ones never would. It is for tests and benchmarks.
import assert from "node:assert/strict";
import { createHash, createHmac, generateKeyPairSync, sign } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { setTimeout as sleep } from "node:timers/promises";

export const encoded = (value) =>
  Buffer.from(typeof value === "string" || Buffer.isBuffer(value) ? value : JSON.stringify(value)).toString(
    "base64url",
  );

export function send(url, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const request = (url.startsWith("https:") ? https : http).request(url, options, (response) => {
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
      response.on("end", () => {
        const { statusCode: status, headers } = response;
        const bytes = Buffer.concat(chunks);
        const isJson = /json/.test(headers["content-type"]) && bytes.length > 0;
        resolve({ status, headers, bytes, body: isJson ? JSON.parse(bytes) : bytes.toString() });
      });
    });
    request.on("error", reject).end(body);
  });
}

export function newAccountKey() {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return accountKeyOf(privateKey, publicKey.export({ format: "jwk" }));
}

export function accountKeyOf(privateKey, { crv, kty, x, y } = privateKey.export({ format: "jwk" })) {
  const jwk = { crv, kty, x, y };
  return { privateKey, jwk, thumbprint: createHash("sha256").update(JSON.stringify(jwk)).digest("base64url") };
}

export function jws(key, header, payload) {
  const parts = { protected: encoded({ alg: "ES256", ...header }), payload: encoded(payload) };
  const signature = sign("sha256", Buffer.from(`${parts.protected}.${parts.payload}`), {
    key: key.privateKey,
    dsaEncoding: "ieee-p1363",
  });
  return { ...parts, signature: encoded(signature) };
}

/** Answers http-01 on loopback from `answers`, where a function takes the request and response. */
export async function challengeServer(port = 0) {
  const answers = new Map();
  const server = http.createServer((request, response) => {
    const answer = answers.get(request.url.split("/").at(-1));
    if (typeof answer === "function") answer(request, response);
    else response.writeHead(answer === undefined ? 404 : 200).end(answer);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { answers, port: server.address().port, close: () => server.close().closeAllConnections() };
}

export class AcmeClient {
  key = newAccountKey();
  /** Where a request for a URL is really sent. */
  route = (url) => url;
  /** Between two looks at what is not settled. */
  pause = () => sleep(50);

  constructor(directoryUrl, ca, answers) {
    Object.assign(this, { directoryUrl, answers, agent: new https.Agent({ ca, keepAlive: true }) });
  }

  async get(url, method = "GET") {
    return send(this.route(url), { method, agent: this.agent });
  }

  async takeNonce() {
    this.directory ??= (await this.get(this.directoryUrl)).body;
    const nonce = this.nonce ?? (await this.get(this.directory.newNonce, "HEAD")).headers["replay-nonce"];
    this.nonce = undefined;
    return nonce;
  }

  async signed(url, payload = "", header = {}) {
    const identity = this.kid ? { kid: this.kid } : { jwk: this.key.jwk };
    return jws(this.key, { url, nonce: await this.takeNonce(), ...identity, ...header }, payload);
  }

  async deliver(url, body, type = "application/jose+json") {
    const options = { method: "POST", agent: this.agent, headers: { "content-type": type } };
    const response = await send(this.route(url), {
      ...options,
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
    this.nonce = response.headers["replay-nonce"];
    return response;
  }

  async post(url, payload, header) {
    return this.deliver(url, await this.signed(url, payload, header));
  }

  /** A request that has to succeed. */
  async call(url, payload) {
    const response = await this.post(url, payload);
    assert.ok(response.status < 300, `${url}: ${response.bytes}`);
    return response;
  }

  async register(payload = { termsOfServiceAgreed: true }) {
    this.nonce = await this.takeNonce();
    const response = await this.post(this.directory.newAccount, payload);
    this.kid = response.headers.location;
    return response;
  }

  /** With an EAB key, as `eab create --json` gives it. */
  async registerWith({ kid, hmacKey }, more) {
    this.nonce = await this.takeNonce();
    const parts = {
      protected: encoded({ alg: "HS256", kid, url: this.directory.newAccount }),
      payload: encoded(this.key.jwk),
    };
    const mac = createHmac("sha256", Buffer.from(hmacKey, "base64url")).update(`${parts.protected}.${parts.payload}`);
    return this.register({ externalAccountBinding: { ...parts, signature: mac.digest("base64url") }, ...more });
  }

  async order(names, more) {
    const identifiers = names.map((value) => ({ type: /^[\d.]+$/.test(value) ? "ip" : "dns", value }));
    const { body, headers } = await this.call(this.directory.newOrder, { identifiers, ...more });
    return { ...body, url: headers.location };
  }

  /** Meets one http-01 challenge, or answers it with what `respond` makes of the right text. Gives the challenge. */
  async meet(authorizationUrl, respond = (text) => text) {
    const { token, url } = (await this.call(authorizationUrl)).body.challenges.find(({ type }) => type === "http-01");
    this.answers.set(token, respond(`${token}.${this.key.thumbprint}`));
    return this.settled(url, (await this.call(url, {})).body);
  }

  async settled(url, state) {
    for (let tries = 0, current = state; ; tries++) {
      if (current.status === "valid" || current.status === "invalid") return current;
      assert.ok(tries < 400, `${url} stays ${current.status}`);
      if (tries > 0) await this.pause();
      current = (await this.call(url)).body;
    }
  }

  async readyOrder(names, more) {
    const order = await this.order(names, more);
    for (const url of order.authorizations) {
      const challenge = await this.meet(url);
      assert.equal(challenge.status, "valid", JSON.stringify(challenge));
    }
    return order;
  }

  /** A whole order. Gives the certificate's chain. */
  async obtain(names, requestDer, more) {
    const { url, finalize } = await this.readyOrder(names, more);
    const done = await this.settled(url, (await this.call(finalize, { csr: encoded(requestDer) })).body);
    return (await this.call(done.certificate)).body;
  }
}
