import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { connect, listen } from "../../src/socket/index.js";
import { caFolders, configure, request } from "../support/ca-folder.js";
import { Folder } from "../support/folder.js";

/** Each call of the result gives a folder with ca.pem, ca.crl, and NAME.pem and NAME.key for each kind of peer. */
export function peerFolders() {
  const newCa = caFolders();
  const template = new Folder();
  afterAll(() => template.remove());
  beforeAll(() => {
    const folder = newCa(template);
    configure(folder, "root", "policy = loose", "unique_subject = no");
    configure(folder, "server", "subjectAltName = DNS:localhost, IP:127.0.0.1", "extendedKeyUsage = serverAuth");
    configure(folder, "client", "extendedKeyUsage = clientAuth");
    const make = (name, options) => {
      folder.tool(`req -newkey ec -pkeyopt group:P-256 -noenc -keyout ${name}.key -subj /CN=${name} -out r.csr`);
      folder.tool(`ca -batch -in r.csr -out ${name}.pem -extensions client ${options}`);
    };
    make("server", "-extensions server");
    make("client", "");
    make("revoked", "");
    make("expired", "-startdate 200101000000Z -enddate 210101000000Z");
    make("middle", "-extensions authority");
    make("deep", "-cert middle.pem -keyfile middle.key");
    folder.append("deep.pem", folder.read("middle.pem"));
    folder.tool(
      "req -x509 -newkey ec -pkeyopt group:P-256 -noenc -keyout foreign.key -subj /CN=foreign -out foreign.pem",
    );
    folder.tool("ca -revoke revoked.pem -gencrl -out ca.crl");
    folder.write("ca.pem", folder.read("ca/ca.pem"));
    request(folder, "r.csr", "/CN=renewed");
  });
  return () => template.copy();
}

export const filesOf = (folder, name) =>
  name ? { cert: folder.file(`${name}.pem`), key: folder.file(`${name}.key`) } : {};

export async function echo(client) {
  for await (const line of client) await client.puts(line);
}

/** A server that requires a certificate from the CA, and gathers what it reports in `errors`. */
export async function startServer(folder, options = {}, handler = echo) {
  const errors = [];
  const checks = { caFile: folder.file("ca.pem"), crlFile: folder.file("ca.crl"), verify: 0, requireCert: true };
  const server = await listen(
    { port: 0, ...filesOf(folder, "server"), ...checks, onError: ({ message }) => errors.push(message), ...options },
    handler,
  );
  onTestFinished(() => server.close());
  const dial = (name, more) =>
    connect({ host: "127.0.0.1", port: server.port, caFile: folder.file("ca.pem"), ...filesOf(folder, name), ...more });
  const ask = async (name, more) => {
    const connection = await dial(name, more);
    await connection.puts("hello");
    return connection.gets().finally(() => connection.close());
  };
  return { ...server, errors, dial, ask };
}

/** The port that a started program says it listens on. */
export async function portOf({ output }, pattern = /listening on (?:.*:)?(\d+)/) {
  await expect.poll(() => output.stdout + output.stderr, { timeout: 60_000 }).toMatch(pattern);
  return Number(pattern.exec(output.stdout + output.stderr)[1]);
}
