// The API behind the console's pages for issuers, profiles, enrol tokens, concerns and next steps.
import { mkdirSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { parseCertificate } from "../../src/index.js";
import { BIN, scratch } from "../support/folder.js";
import { apiOf, newCas, newToken, serve, serveWithClock } from "./fixture.js";

const newCa = newCas();

async function started(folder, args) {
  const token = newToken(folder, "boss", "operator");
  const server = await serve(folder, args);
  return { server, api: apiOf(server, token) };
}

/** A folder far from the CA, whose shell knows `certwright`. */
function elsewhere() {
  const folder = scratch();
  mkdirSync(folder.file("bin"));
  symlinkSync(BIN, folder.file("bin/certwright"));
  Object.assign(folder.env, { PATH: `${folder.file("bin")}:${process.env.PATH}`, HOME: folder.path });
  return Object.assign(folder, { paste: (line) => folder.succeed("sh", ["-c", line]) });
}

test("issuers are as the command lists them, without the places of their files", async () => {
  const folder = newCa();
  folder.tool("issue a.test");
  folder.tool("issuer rotate");
  const { body } = await (await started(folder)).api("GET /issuers");
  expect(body.items).toMatchObject([
    { state: "current", generation: 2, hasKey: true, root: { name: "Tui Root CA", crl: { revoked: 0 } } },
    { state: "earlier", generation: 1, validCertificates: 1 },
  ]);
  for (const { id } of body.items) expect(folder.tool("issuer list").stdout).toContain(id);
  expect(JSON.stringify(body)).not.toMatch(/pki|\.key|\.pem/);
});

test("each profile says which front doors it is open to, and why not", async () => {
  const folder = newCa();
  folder.append(
    "pki/openssl.cnf",
    `[ profile_device ]\nbasicConstraints = CA:FALSE\nextendedKeyUsage = clientAuth\nlifetime = 12h\nmax_lifetime = 2d
front_doors = est\ndeny = a.a.test\n[ profile_broken ]\nkeyUsage = nonsense\n`,
  );
  const { items, off } = (await (await started(folder, "--allow *.a.test")).api("GET /profiles")).body;
  const named = Object.fromEntries(items.map((profile) => [profile.name, profile]));
  expect(Object.fromEntries(items.map(({ name, doors }) => [name, doors.map(({ state }) => state).join()]))).toEqual({
    server: "open,open,open",
    client: "by-credential,open,open",
    email: "by-credential,open,open",
    "code-signing": "closed,closed,closed",
    ca: "closed,closed,closed",
    device: "closed,open,closed",
    broken: "closed,closed,closed",
  });
  expect(named.device).toMatchObject({
    purposes: ["clientAuth"],
    deny: ["a.a.test"],
    doors: [
      { reason: expect.stringMatching(/not offered through ACME/) },
      { lifetime: "12 hours", maxLifetime: "2 days" },
      {},
    ],
  });
  expect(named.ca.doors[0].reason).toMatch(/makes a CA/);
  expect(JSON.stringify(named.broken)).not.toContain("openssl.cnf");
  expect(off).toEqual([{ door: "est", reason: expect.stringContaining("--est-port") }]);
});

test("the API reaches enrol tokens, and no others", async () => {
  const folder = newCa();
  const viewer = newToken(folder, "eyes", "viewer");
  const { server, api } = await started(folder, "--allow *.a.test");
  const wanted = { name: "web", names: ["web.a.test"] };
  for (const [change, status] of [
    [{ role: "operator" }, 400],
    [{ name: "eyes" }, 409],
    [{ name: "boss" }, 409],
    [{ name: "<b>" }, 400],
    [{ names: [] }, 400],
    [{ names: ["a\nb"] }, 400],
    [{ names: ["b.test"] }, 403],
    [{ profile: "ca" }, 403],
    [{ uses: 0 }, 400],
    [{ lifetimeSeconds: 31 * 86_400 }, 400],
  ])
    expect((await api("POST /enrol-tokens", { ...wanted, ...change })).status, JSON.stringify(change)).toBe(status);
  for (const name of ["eyes", "boss", "nobody"])
    expect((await api(`POST /enrol-tokens/${name}/revoke`)).status).toBe(404);
  const asViewer = apiOf(server, viewer);
  expect((await asViewer("GET /enrol-tokens")).body).toEqual({ items: [], next: null });

  const { token, ...made } = (await api("POST /enrol-tokens", wanted)).body;
  expect(made).toMatchObject({ status: "active", profile: "server", uses: 1, command: null });
  expect(Math.round((Date.parse(made.expires) - Date.parse(made.created)) / 3_600_000)).toBe(24);
  expect((await apiOf(server, token)("GET /enrol-tokens")).status).toBe(401);
  await api("POST /enrol-tokens", { ...wanted, name: "zoë 2" });
  expect((await api("POST /enrol-tokens/zo%C3%AB%202/revoke")).status).toBe(200);
  const first = (await asViewer("GET /enrol-tokens?limit=1")).body;
  const second = (await asViewer(`GET /enrol-tokens?limit=1&after=${first.next}`)).body;
  expect([first, second]).toMatchObject([
    { items: [{ name: "zoë 2", status: "revoked" }] },
    { items: [{ name: "web", status: "active" }], next: null },
  ]);
  expect(JSON.stringify(second) + server.output.stdout).not.toMatch(/cwt_|[\da-f]{64}/);
  expect(folder.tool("audit").stdout).toMatch(/token:boss +token-create +web.*token:boss +token-revoke +zoë 2/s);
});

test.for([
  { names: ["web.a.test", "10.0.0.7"], issued: ["web.a.test", "10.0.0.7"] },
  { names: ["*.lab.a.test"], profile: "client", issued: ["www.lab.a.test"] },
])("the command that comes with a token for $names enrols a machine", async ({ issued, ...bounds }) => {
  const { api } = await started(newCa(), "--allow *.a.test --allow 10.0.0.0/8 --est-port 0");
  const { token, tokenFile, command } = (await api("POST /enrol-tokens", { name: "web one", ...bounds })).body;
  const machine = elsewhere();
  machine.write(tokenFile, token);
  machine.paste(command);
  expect(parseCertificate(machine.bytes(`${issued[0]}.pem`)).names).toEqual(issued);
  expect((await api("GET /enrol-tokens")).body.items).toMatchObject([{ status: "used", used: 1 }]);
});

test("clients are given the public URL", async () => {
  const { api } = await started(newCa(), "--allow a.test --est-port 0 --public-url https://ca.a.test:444/pki");
  expect((await api("GET /setup")).body).toMatchObject({
    acmeUrl: "https://ca.a.test:444/pki/acme/directory",
    estUrl: expect.stringMatching(/^https:\/\/ca\.a\.test:[1-9]\d+\/\.well-known\/est\/$/),
    isLocalOnly: false,
  });
});

test("the next steps follow the CA's state, and their commands work from any folder", async () => {
  const folder = scratch();
  folder.tool(["init", "--name", "Tui", "--no-password", "--permit", "corp.test", "--permit", "localhost"]);
  const viewer = newToken(folder, "eyes", "viewer");
  const { server, api } = await started(folder, `--require-eab`);
  const states = async (ask) =>
    Object.fromEntries((await ask("GET /setup")).body.steps.map(({ id, state }) => [id, state]));
  expect(await states(api)).toEqual({
    trust: "unknown",
    allow: "due",
    est: "optional",
    certificate: "due",
    "root-key": "due",
    backup: "due",
  });
  expect((await apiOf(server, viewer)("GET /setup")).body).toMatchObject({ steps: [], acmeUrl: null, estUrl: null });

  const { steps } = (await api("GET /setup")).body;
  const line = (id) => steps.find((step) => step.id === id).commands[0].line;
  const shell = elsewhere();
  server.child.kill();
  await server.finished;
  const { output } = shell.start("sh", ["-c", line("allow").replace("&& ", "&& exec ")]);
  await expect.poll(() => output.stdout + output.stderr, { timeout: 60_000 }).toMatch(/"listening"}\n/);
  const { port } = JSON.parse(/.*"listening".*/.exec(output.stdout)[0]);
  const again = apiOf({ ...server, secure: `https://localhost:${port}` }, newToken(folder, "again", "operator"));
  expect((await again("GET /session")).body.allow).toEqual(["*.corp.test"]);
  expect((await again("GET /setup")).body).toMatchObject({
    requiresEab: true,
    acmeUrl: `https://localhost:${port}/acme/directory`,
  });
  expect((await states(again)).certificate, "the server's own certificates do not count").toBe("due");

  shell.paste(line("certificate"));
  expect(shell.has("www.corp.test.pem")).toBe(true);
  shell.paste(line("root-key").replace("/media/offline", shell.path));
  shell.paste(line("backup"));
  expect(await states(again)).toMatchObject({ allow: "done", certificate: "done", "root-key": "done", backup: "done" });
});

test("the root's CRL becomes a concern, and then an urgent one", async () => {
  const folder = newCa();
  const token = newToken(folder, "boss", "operator");
  const server = await serveWithClock(folder);
  const api = apiOf(server, token);
  const [{ root }] = (await api("GET /issuers")).body.items;
  const after = async (days) => {
    server.pass(days);
    return (await api("GET /concerns")).body.items;
  };
  expect(await after(0)).toEqual([]);
  const message = expect.stringMatching(/^the CRL of Tui Root CA expires soon/);
  expect(await after((Date.parse(root.crl.nextUpdate) - Date.now()) / 86_400_000 - 60)).toMatchObject([
    { severity: "warning", message },
  ]);
  expect(await after(50)).toEqual([
    {
      severity: "error",
      message,
      hint: "run",
      command: `certwright publish --config ${folder.file("pki/openssl.cnf")}`,
    },
  ]);
});
