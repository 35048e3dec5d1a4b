// What the three kinds of trust store have in common, and how their own tools are run.
import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync } from "node:fs";
import { basename, delimiter, isAbsolute, join } from "node:path";
import { CertwrightError, unlessMalformed } from "../../base/errors.js";
import { shellQuoted } from "../../base/shell.js";
import { pemBlocks } from "../../der/pem.js";
import { atTerminal } from "../common/interview.js";
import { note } from "../terminal.js";

export interface Root {
  readonly der: Buffer;
  /** Made from its fingerprint, so two CAs with one subject stay apart. It is safe as a file's name and as an alias. */
  readonly label: string;
  /** A PEM file that holds it alone. */
  readonly file: string;
}

/** Each method throws an error of ours for what it cannot do. */
export interface TrustStore {
  /** Its file or folder. */
  readonly place: string;
  trusts(root: Root): boolean;
  add(root: Root): void;
  /** Under whatever name it was added. It may not be there at all. */
  remove(root: Root): void;
}

/** The stores of one kind on this machine, or why there is none. */
export type Stores = readonly TrustStore[] | { readonly none: string };

/** An ordinary user's PATH often lacks the administrator's folders. A relative one could run the current folder's files. */
export function findTool(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(isAbsolute), "/usr/sbin", "/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

export function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Without a terminal nobody can answer a tool's question, so it is not waited for without end. */
const UNATTENDED_MILLISECONDS = 300_000;

/** Runs a program, never through a shell, and gives its standard output. */
export function runTool(command: readonly string[], { asRoot = false } = {}): string {
  const shown = command.map(shellQuoted).join(" ");
  const needsSudo = asRoot && process.getuid !== undefined && process.getuid() !== 0;
  const [program = "", ...args] = needsSudo ? [...sudo(), ...command] : command;
  if (needsSudo) note(`Running: sudo ${shown}`);
  const { error, status, stdout, stderr } = spawnSync(program, args, {
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    ...(atTerminal() ? { stdio: ["inherit", "pipe", "pipe"] } : { timeout: UNATTENDED_MILLISECONDS }),
  });
  if (status === 0) return stdout;
  const said = error?.message ?? (stderr.trim() || stdout.trim()).split("\n").slice(-3).join(" ");
  throw new CertwrightError("IO", `${basename(program)} failed: ${said || `status ${status}`}`, {
    hint: needsSudo ? AS_ROOT : undefined,
  });
}

/** `trust` adds the command line. */
export const AS_ROOT = "run this as root";

function sudo(): string[] {
  const program = findTool("sudo");
  if (program === undefined)
    throw new CertwrightError("IO", "only root can change it, and sudo is not installed", { hint: AS_ROOT });
  return [program, ...(atTerminal() ? [] : ["-n"]), "--"];
}

/** The DER of each certificate in a bundle or a tool's output. Another's damaged one is no concern here. */
export function certificatesIn(text: string): Buffer[] {
  return pemBlocks(text).flatMap((block) => unlessMalformed(block.der) ?? []);
}

export function holds(text: string, root: Root): boolean {
  return certificatesIn(text).some((der) => der.equals(root.der));
}
