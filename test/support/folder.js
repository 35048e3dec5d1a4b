// A throw-away folder in which tests run the built program and its peers as real processes.
import { spawn, spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";

export const BIN = process.env.CERTWRIGHT_BIN;

/** Arguments are an array, or a string that is split at spaces. */
const words = (args) => (typeof args === "string" ? args.split(" ").filter(Boolean) : args);

export class Folder {
  path = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "certwright-test-")));
  env = { ...process.env, OPENSSL_CONF: undefined, SSLEAY_CONF: undefined, NODE_EXTRA_CA_CERTS: undefined };

  file(name) {
    return join(this.path, name);
  }

  write(name, data) {
    fs.mkdirSync(dirname(this.file(name)), { recursive: true });
    fs.writeFileSync(this.file(name), data);
  }

  append(name, data) {
    fs.appendFileSync(this.file(name), data);
  }

  bytes(name) {
    return fs.readFileSync(this.file(name));
  }

  read(name) {
    return this.bytes(name).toString();
  }

  has(name) {
    return fs.existsSync(this.file(name));
  }

  mode(name) {
    return fs.statSync(this.file(name)).mode & 0o777;
  }

  /** Every file's contents by name, to show that a command changed nothing. */
  snapshot() {
    const names = fs.readdirSync(this.path, { recursive: true }).sort();
    const files = names.filter((name) => fs.statSync(this.file(name)).isFile());
    return Object.fromEntries(files.map((name) => [name, this.bytes(name).toString("latin1")]));
  }

  /** By default into a folder that is removed when the current test ends. */
  copy(copy = scratch()) {
    fs.cpSync(this.path, copy.path, { recursive: true });
    copy.env = { ...this.env };
    return copy;
  }

  remove() {
    fs.rmSync(this.path, { recursive: true, force: true });
  }

  /** Runs to the end in a session of its own, so with no terminal to prompt on. */
  run(program, args, { input = "", env } = {}) {
    const options = { cwd: this.path, env: { ...this.env, ...env }, input, detached: true, maxBuffer: 2 ** 30 };
    const result = spawnSync(program, words(args), { ...options, timeout: 120_000 });
    if (result.error && result.error.code !== "EPIPE") throw result.error;
    const { status, signal, stdout, stderr } = result;
    return { status, signal, bytes: stdout, stdout: stdout.toString(), stderr: stderr.toString() };
  }

  /** Starts a process. `finished` gives what `run` would. */
  start(program, args, { env } = {}) {
    const child = spawn(program, words(args), { cwd: this.path, env: { ...this.env, ...env }, detached: true });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"]) child[stream].on("data", (data) => (output[stream] += data));
    const finished = new Promise((resolve) =>
      child.on("close", (status, signal) => resolve({ status, signal, ...output })),
    );
    onTestFinished(() => void child.kill("SIGKILL"));
    return { child, output, finished };
  }

  succeed(program, args, options) {
    const result = this.run(program, args, options);
    expect(result.status, `${program} ${words(args).join(" ")}\n${result.stderr}`).toBe(0);
    return result;
  }

  /** Runs certwright, which must succeed. */
  tool(args, options) {
    return this.succeed(BIN, args, options);
  }

  /** Runs openssl, which must succeed. */
  openssl(args, options) {
    return this.succeed("openssl", args, options);
  }

  /** Runs certwright, which must fail with status 1 and a message like `pattern`, and change no file. */
  refuses(args, pattern, options) {
    const withoutLocks = (files) => Object.entries(files).filter(([name]) => !name.endsWith(".lock"));
    const before = withoutLocks(this.snapshot());
    const result = this.run(BIN, args, options);
    expect(result.stderr).toMatch(pattern);
    expect(result.status, result.stderr).toBe(1);
    expect(withoutLocks(this.snapshot())).toEqual(before);
    return result;
  }

  /** Both programs must give the same status and the same bytes on standard output. */
  same(args, options) {
    const [theirs, ours] = ["openssl", BIN].map((program) => this.run(program, args, options));
    const context = `${words(args).join(" ")}\nopenssl: ${theirs.stderr}\ncertwright: ${ours.stderr}`;
    expect(ours.bytes.toString("latin1"), context).toBe(theirs.bytes.toString("latin1"));
    expect(ours.status, context).toBe(theirs.status);
    return ours;
  }
}

/** A folder that is removed when the current test ends. */
export function scratch() {
  const folder = new Folder();
  onTestFinished(() => folder.remove());
  return folder;
}
