import fs from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { caFolders, rows, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const fresh = caFolders();

function script(folder, name, body) {
  folder.write(name, `#!/bin/sh\n${body}\n`);
  fs.chmodSync(folder.file(name), 0o755);
}

/** A shim in front of a program that shows what it was given. `run` looks openssl up on a PATH of those folders alone. */
function shimmed(name = "shim") {
  const folder = scratch();
  folder.tool(["shim", name]);
  script(folder, "system/openssl", 'printf "system"; printf " [%s]" "$@"; read -r line; echo " $line $dir"; exit 42');
  const run = (args, { path = [name, "system"], input, env } = {}) =>
    folder.run("/bin/sh", ["-c", 'openssl "$@"', "sh", ...args], {
      input,
      env: { dir: "", ...env, PATH: path.map((entry) => entry && folder.file(entry)).join(":") },
    });
  return { folder, run };
}

test.each([
  "s_client -connect localhost:1",
  "cms -sign",
  "list -digest-algorithms",
  "init",
  "enc -a -aes-256-cbc -pbkdf2",
  "enc -chacha20",
  "enc -list",
  "aes-256-cbc -d",
  "dgst -md4",
  "genrsa -primes 3",
  "genpkey -algorithm SM2",
  "rsa -outform PVK",
])("%s goes to the system's OpenSSL", (line) => {
  const args = line.split(" ");
  const { stdout, status } = shimmed().run(args, { input: "typed\n" });
  expect(stdout).toBe(`system ${args.map((arg) => `[${arg}]`).join(" ")} typed \n`);
  expect(status).toBe(42);
});

test("our commands come to us, with their input and their exit status", () => {
  const { run } = shimmed();
  expect(run(["version"]).stdout).toContain("certwright");
  expect(run(["enc", "-base64", "-A"], { input: "hello" }).stdout).toBe("aGVsbG8=");
  expect(run(["enc", "-a", "-d", "-in", "-aes256"]).stderr).toMatch(/cannot read "-aes256"/);
  expect(run(["ca", "-no_such_option"])).toMatchObject({ status: 1, stdout: "" });
});

test("odd arguments, odd paths and exported variables pass through as they are", () => {
  const { folder, run } = shimmed(`it's a "$(shim)" *\n\\ é`);
  const args = ["cms", "", "a b", "*", "$HOME", "'"];
  expect(run(args, { env: { dir: "mine" } }).stdout).toBe("system [cms] [] [a b] [*] [$HOME] [']  mine\n");

  const moved = folder.file("o'dd $name `x`");
  fs.cpSync(dirname(BIN), moved, { recursive: true });
  folder.succeed(`${moved}/certwright.cjs`, ["shim", "second"]);
  expect(run(["version"], { path: ["second"] }).stdout).toContain("certwright");
  fs.rmSync(moved, { recursive: true });
  const orphaned = run(["ca"], { path: ["second", "system"] });
  expect(orphaned).toMatchObject({ status: 127, stdout: "", stderr: expect.stringContaining("is gone") });
});

test("it never calls itself, another shim twice, certwright under OpenSSL's name, or a wrapper that leads back", () => {
  const { folder, run } = shimmed();
  folder.tool("shim other");
  fs.symlinkSync("shim", folder.file("alias"));
  fs.mkdirSync(folder.file("link"));
  fs.symlinkSync(BIN, folder.file("link/openssl"));
  fs.mkdirSync(folder.file("folder/openssl"), { recursive: true });
  script(folder, "wrapper/openssl", 'exec openssl "$@"');
  const maze = ["shim", "shim", "alias", "", "link", "other", "folder", "wrapper", "missing"];
  expect(run(["cms"], { path: [...maze, "system"] })).toMatchObject({ status: 42, stdout: "system [cms]  \n" });
  expect(run(["cms"], { path: maze })).toMatchObject({ status: 127, stderr: expect.stringContaining("no OpenSSL") });
});

test("it replaces an earlier shim, and nothing else", () => {
  const { folder } = shimmed();
  folder.tool("shim shim");
  folder.refuses("shim system", /exists and is not a shim/);
  fs.mkdirSync(folder.file("link"));
  fs.symlinkSync("../shim/openssl", folder.file("link/openssl"));
  folder.refuses("shim link", /exists and is not a shim/);
  folder.refuses("shim a:b", /colon/);
  folder.refuses("shim", /name one folder/);
});

describeWith(OPENSSL, "in front of the real OpenSSL", () => {
  test("an unchanged script encrypts with OpenSSL, and signs with our lock, audit trail and leniency", () => {
    const folder = fresh();
    const [, exportLine] = folder.tool(["shim", "my shim"]).stdout.split("\n");
    const { stdout, stderr } = folder.succeed("sh", [
      "-ec",
      `${exportLine}
      echo secret | openssl enc -aes256 -pbkdf2 -k word | openssl enc -d -aes256 -pbkdf2 -k word
      openssl req -new -key leaf.key -subj "/C=NZ/O=Tui Works/CN=d/E=d@example.test" -out d.csr
      for name in a b c d; do openssl ${SIGN} -in $name.csr -out $name.pem & done; wait`,
    ]);
    expect(stdout).toBe("secret\n");
    expect(stderr).toMatch(/warning: "E" is not a known attribute type/);
    expect(rows(folder).map(({ serial }) => serial)).toEqual(["0A", "0B", "0C", "0D"]);
    expect(folder.has("ca/index.txt.audit")).toBe(true);
  });
});
