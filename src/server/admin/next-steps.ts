// What a new CA's operator has to do, judged by the CA's files, its audit trail and the server's settings.
import { z } from "zod";
import { shellQuoted } from "../../base/shell.js";
import { rootOf } from "../../ca/issuers/above.js";
import { isRoot, pathOf, topOf } from "../../ca/issuers/issuer.js";
import { hasKey } from "../../ca/issuers/issuers.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { isTokenUri } from "../../keys/open-signer.js";
import { parseAuditLine } from "../../ledger/audit-chain.js";
import { isHostName, typedName } from "../../pki/typed-names.js";
import { traitsOf } from "../../pki/validation/traits.js";
import { downloadOf } from "./certificates.js";
import { caOptions, commandLine, exampleOf, serveAgainWith } from "./command-lines.js";
import type { Admin } from "./endpoint.js";

export const STEP = z.object({
  id: z.enum(["trust", "allow", "est", "certificate", "root-key", "backup"]),
  state: z.enum(["done", "due", "optional", "unknown"]).describe("unknown: the server cannot see whether it is done"),
  commands: z.array(z.object({ label: z.string(), line: z.string() })),
});

export type Step = z.infer<typeof STEP>;

/** A CA with a longer trail is not new, and is not read through for this. */
const MOST_AUDIT_ENTRIES = 2000;
const USUAL_EST_PORT = 8444;
const HERE = "On the CA's machine";

interface History {
  readonly hasIssued: boolean;
  readonly backup: Step["state"];
}

function historyOf({ authority: { ledger, now } }: OpenCa): Promise<History> {
  return ledger.read(async (view) => {
    const { items, next } = await view.auditPage(MOST_AUDIT_ENTRIES);
    const entries = items.flatMap((line) => parseAuditLine(line) ?? []);
    const serversOwn = entries.filter(({ action, actor }) => action === "issue" && actor.startsWith("server:")).length;
    const certificates = await view.search({ now: now(), limit: serversOwn + 1 });
    const hasBackup = entries.some(({ action }) => action === "backup" || action === "restore");
    return {
      hasIssued: certificates.items.length > serversOwn,
      backup: hasBackup ? "done" : next === undefined ? "due" : "unknown",
    };
  });
}

/** One that the CA's name constraints permit, or else the server's own. */
function exampleDomain({ ca, settings }: Admin): string {
  const permitted = pathOf(ca.issuers.current).flatMap((above) => traitsOf(above).nameConstraints?.permitted ?? []);
  const domains = [
    ...permitted.flatMap(({ base }) => (base.kind === "dns" ? [typedName(base).replace(/^\./, "")] : [])),
    ...settings.names.flatMap((name) => /^[^.]+\.(.+\.[a-z].*)$/i.exec(name)?.[1] ?? []),
  ];
  return domains.find((domain) => isHostName(domain)) ?? "example.test";
}

function trustCommands(ca: OpenCa, file: string): Step["commands"] {
  const here = { label: HERE, line: commandLine("trust", "install", ...caOptions(ca.section)) };
  return [
    ...(isRoot(topOf(ca.issuers.current)) ? [here] : []),
    {
      label: "Debian, Ubuntu",
      line: `sudo cp ${file} /usr/local/share/ca-certificates/certwright.crt && sudo update-ca-certificates`,
    },
    { label: "Fedora, RHEL", line: `sudo trust anchor ${file}` },
    { label: "macOS", line: `sudo security add-trusted-cert -d -k /Library/Keychains/System.keychain ${file}` },
    { label: "Windows", line: `certutil -addstore Root ${file}` },
  ];
}

/** None for a CA that is its own root, or whose root is someone else's or in a hardware token. */
function rootKeyStep({ issuers }: OpenCa): Step[] {
  const root = rootOf(issuers)?.current;
  if (root?.keyReference === undefined || isTokenUri(root.keyReference)) return [];
  if (!hasKey(root)) return [{ id: "root-key", state: "done", commands: [] }];
  const label = `${HERE}, with a removable disk at /media/offline`;
  const line = `mv -i ${shellQuoted(root.keyReference)} /media/offline/`;
  return [{ id: "root-key", state: "due", commands: [{ label, line }] }];
}

export async function nextSteps(admin: Admin, acmeUrl: string | undefined): Promise<Step[]> {
  const { ca, settings } = admin;
  const { hasIssued, backup } = await historyOf(ca);
  const options = caOptions(ca.section);
  const rootFile = shellQuoted(downloadOf(ca, topOf(ca.issuers.current), "pem").name);
  const domain = exampleDomain(admin);
  const name = settings.allow?.patterns.map(exampleOf).find((one) => one && isHostName(one)) ?? `www.${domain}`;
  const hasVariables = Object.keys(process.env).some((key) => key.startsWith("CERTWRIGHT_"));
  const variables = hasVariables ? " with the same CERTWRIGHT_ variables" : "";
  const restart = (...flags: string[]): Step["commands"] => [
    { label: `Stop the server, and start it again${variables}`, line: serveAgainWith(...flags) },
  ];
  const issuing = [{ label: HERE, line: commandLine("issue", name, ...options) }];
  if (acmeUrl !== undefined && !settings.requireEab && settings.allow?.allowsName(name)) {
    issuing.push({
      label: `Or by ACME, on ${name}, beside the root's file`,
      line: `sudo REQUESTS_CA_BUNDLE=${rootFile} certbot certonly --standalone -d ${name} --server ${shellQuoted(acmeUrl)}`,
    });
  }
  return [
    { id: "trust", state: "unknown", commands: trustCommands(ca, rootFile) },
    settings.allow
      ? { id: "allow", state: "done", commands: [] }
      : { id: "allow", state: "due", commands: restart("--allow", `*.${domain}`) },
    admin.estPort() === undefined
      ? { id: "est", state: "optional", commands: restart("--est-port", `${USUAL_EST_PORT}`) }
      : { id: "est", state: "done", commands: [] },
    { id: "certificate", state: hasIssued ? "done" : "due", commands: issuing },
    ...rootKeyStep(ca),
    {
      id: "backup",
      state: backup,
      commands: [{ label: HERE, line: commandLine("backup", "--to", "ca-backup.tar", ...options) }],
    },
  ];
}
