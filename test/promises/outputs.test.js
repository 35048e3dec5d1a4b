// Outputs that are reached by more than their path, and lock files that users' scripts hold.
import fs from "node:fs";
import { expect, test } from "vitest";
import { writeFiles } from "../../src/io/write.js";
import { withLock } from "../../src/ledger/lock.js";
import { openSqlite } from "../../src/ledger/sqlite-driver.js";
import { caFolders, SIGN } from "../support/ca-folder.js";
import { BIN, scratch } from "../support/folder.js";
import { describeWith, NAMESPACES, peer } from "../support/peers.js";

const newCa = caFolders();
const names = (folder, under = "") => fs.readdirSync(folder.file(under)).sort();
const locks = (folder) => names(folder, "ca").filter((name) => name.endsWith("lock"));

function linked(contents = "old") {
  const folder = scratch();
  folder.write("out", contents);
  fs.linkSync(folder.file("out"), folder.file("link"));
  return folder;
}

test("a hard link gets every new version, longer or shorter, and a secret makes it private", () => {
  const folder = linked();
  for (const data of ["longer than before", "short", "", "x".repeat(3_000_000), "end"]) {
    writeFiles({ path: folder.file("out"), data });
    expect(folder.snapshot()).toEqual({ link: data, out: data });
  }
  writeFiles({ path: folder.file("out"), data: "key", secret: true });
  expect([folder.read("link"), folder.mode("link")]).toEqual(["key", 0o600]);
  const both = ["out", "link"].map((name) => ({ path: folder.file(name), data: name }));
  expect(() => writeFiles(...both)).toThrow(/two outputs would go to one file/);
});

test("writers at once leave one whole version under both names", async () => {
  const folder = linked();
  const sizes = [3_000_000, 2_000_000, 1_000_000, 500_000];
  const results = await Promise.all(sizes.map((size) => folder.start(BIN, `rand -out out ${size}`).finished));
  expect(results.map(({ status, stderr }) => [status, stderr])).toEqual(sizes.map(() => [0, ""]));
  expect(sizes).toContain(folder.bytes("out").length);
  expect(fs.statSync(folder.file("link")).ino).toBe(fs.statSync(folder.file("out")).ino);
  expect(names(folder)).toEqual(["link", "out"]);
});

describeWith(peer("strace", "strace"), "a stop while a linked file is written", () => {
  const steps = [
    "?link,linkat:1",
    "?rename,renameat,renameat2:1",
    "pwrite64:1",
    "pwrite64:2",
    "?rename,renameat,renameat2:2",
  ];
  test.each(steps)("at %s leaves the path whole, and the next write reaches the link", (step) => {
    const [calls, nth] = step.split(":");
    for (const fault of ["signal=KILL", "error=ENOSPC"]) {
      const folder = linked();
      const inject = `-qq -o /dev/null -e trace=${calls} -e inject=${calls}:${fault}:when=${nth}`;
      expect(folder.run("strace", `${inject} ${BIN} rand -hex -out out 50`).status).not.toBe(0);
      expect(folder.read("out")).toMatch(/^(old|[0-9a-f]{100}\n)$/);
      writeFiles({ path: folder.file("out"), data: "next" });
      expect([folder.read("out"), folder.read("link")]).toEqual(["next", "next"]);
      expect(names(folder).filter((name) => !name.endsWith(".tmp"))).toEqual(["link", "out"]);
    }
  });
});

describeWith(NAMESPACES, "a file that is mounted by itself", () => {
  const inContainer = (script) => ["-rm", "sh", "-ec", script, BIN];

  test.each([
    ["the host", (folder, args) => folder.tool(args)],
    ["another container", (folder, args) => folder.succeed("unshare", `-rmpf --mount-proc ${BIN} ${args}`)],
  ])("shows each version that %s writes", async (_, write) => {
    const folder = scratch();
    for (const name of ["my.crl", "inside"]) folder.write(name, "old\n");
    const script = "mount --bind my.crl inside; cat inside; while read -r _; do cat inside; done";
    const { child, output } = folder.start("unshare", inContainer(script));
    let expected = "old\n";
    for (const size of [8, 4, 12]) {
      await expect.poll(() => output.stdout, { timeout: 30_000 }).toBe(expected);
      write(folder, `rand -hex -out my.crl ${size}`);
      expected += folder.read("my.crl");
      child.stdin.write("\n");
    }
    await expect.poll(() => output.stdout, { timeout: 30_000 }).toBe(expected);
  });

  test.each(["rw", "ro"])("is written from inside, in a folder that is %s", (mode) => {
    const folder = newCa();
    for (const name of ["host.crl", "www/ca.crl"]) folder.write(name, "");
    const mounts = `mount --bind -o ${mode} www www; mount --bind host.crl www/ca.crl`;
    folder.succeed(
      "unshare",
      inContainer(`${mounts}; "$0" ca -gencrl -out www/ca.crl; "$0" ca -gencrl -out www/ca.crl`),
    );
    expect(folder.tool("crl -in host.crl -noout -crlnumber").stdout).toBe("crlNumber=0x02\n");
    expect(names(folder, "www")).toEqual(["ca.crl"]);
  });

  test("stays as it was when its disk is full", () => {
    const folder = scratch();
    for (const name of ["small/.keep", "out"]) folder.write(name, "");
    const script = `mount -t tmpfs -o size=16k none small; echo old >small/file; mount --bind small/file out
      "$0" rand -out out 100000 || cat out`;
    const { stdout, stderr } = folder.succeed("unshare", inContainer(script));
    expect([stdout, stderr]).toEqual(["old\n", expect.stringContaining("no space left")]);
  });
});

test.each([
  ["a process id", (path) => fs.writeFileSync(path, "4242\n")],
  ["what lockfile leaves", (path) => fs.writeFileSync(path, "0", { mode: 0o444 })],
  ["an empty file", (path) => fs.writeFileSync(path, "")],
  ["a folder", (path) => fs.mkdirSync(path)],
  ["a symbolic link", (path) => fs.symlinkSync("4242", path)],
])("a script's lock that is %s is left as it is", async (_, make) => {
  const folder = scratch();
  folder.write("index.txt", "");
  const path = folder.file("index.txt.lock");
  make(path);
  const state = () => fs.lstatSync(path, { bigint: true }).ctimeNs;
  const before = state();
  expect(await withLock(folder.file("index.txt"), async () => "done")).toBe("done");
  expect([state(), names(folder)]).toEqual([before, ["index.txt", "index.txt.lock"]]);
});

describeWith(peer("flock", "util-linux"), "a script's flock", () => {
  test("is still held after a signing inside it", () => {
    const folder = newCa();
    const script = `"$0" ${SIGN} -in a.csr -out a.pem; flock -n ca/index.txt.lock echo free || echo held`;
    expect(folder.succeed("flock", ["ca/index.txt.lock", "sh", "-ec", script, BIN]).stdout).toBe("held\n");
  });

  test("is still held if it was taken while we worked", async () => {
    const folder = scratch();
    await withLock(folder.file("index.txt"), async () => {
      const { output } = folder.start("flock", ["-F", "index.txt.lock", "sh", "-c", "sleep 0.2; echo in; read -r _"]);
      await expect.poll(() => output.stdout, { timeout: 30_000 }).toBe("in\n");
    });
    expect(folder.run("flock", "-n index.txt.lock true").status).toBe(1);
  });
});

test("an earlier release, which locks index.txt.lock, is waited for and kept out", async () => {
  const folder = newCa();
  const earlier = await openSqlite(folder.file("ca/index.txt.lock"));
  earlier.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
  const { finished } = folder.start(BIN, `${SIGN} -in a.csr -out a.pem`);
  await expect.poll(() => locks(folder), { timeout: 30_000 }).toHaveLength(2);
  expect(folder.read("ca/index.txt")).toBe("");
  fs.unlinkSync(folder.file("ca/index.txt.lock"));
  earlier.close();
  expect([(await finished).status, locks(folder)]).toEqual([0, []]);

  await withLock(folder.file("ca/index.txt"), async () => {
    const other = await openSqlite(folder.file("ca/index.txt.lock"));
    expect(() => other.exec("BEGIN EXCLUSIVE")).toThrow(/locked/);
    other.close();
  });
});
