import { afterAll, beforeAll, expect, test } from "vitest";
import { Folder } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";

const folder = new Folder();

afterAll(() => folder.remove());

describeWith(OPENSSL, "spkac", () => {
  beforeAll(() => {
    folder.openssl("genrsa -out rsa.key 2048");
    folder.openssl("genpkey -algorithm EC -pkeyopt group:P-256 -out ec.key");
    const line = folder.openssl("spkac -key rsa.key -challenge hello").stdout;
    const bytes = Buffer.from(line.slice("SPKAC=".length), "base64");
    folder.write("plain.txt", `CN=pat\n${line}`);
    folder.write("section.txt", `[ mine ]\n${line.replace("SPKAC", "other")}`);
    folder.write("bare.txt", bytes.toString("base64").replace(/.{64}/g, "$&\r\n"));
    folder.write("binary.der", bytes);
    folder.write("include.txt", `.include plain.txt\n${line}`);
    folder.write(
      "changed.txt",
      `SPKAC=${Buffer.from(bytes.toString("latin1").replace("hello", "jello"), "latin1").toString("base64")}`,
    );
  });

  test.each([
    "-key rsa.key",
    "-key rsa.key -challenge hello -digest sha256",
    "-in plain.txt -verify -pubkey",
    "-in section.txt -spksect mine -spkac other",
  ])("%s", (args) => void folder.same(`spkac ${args}`));

  test.each(["bare.txt", "binary.der"])("reads %s, which has no SPKAC=", (file) => {
    expect(folder.tool(`spkac -in ${file}`).stdout).toBe(folder.openssl("spkac -in plain.txt").stdout);
  });

  test("signs with an EC key, which cannot use the default of MD5", () => {
    const input = folder.tool("spkac -key ec.key").bytes;
    expect(folder.openssl("spkac -verify -noout", { input }).stderr).toBe("Signature OK\n");
    folder.same("spkac", { input });
  });

  test.each([
    ["-in changed.txt -verify", /^Signature Failure\n/],
    ["-in section.txt", /no line that starts with "SPKAC="/],
    ["-in include.txt", /cannot have .include/],
  ])("refuses %s", (args, message) => void folder.refuses(`spkac ${args} -out out.txt`, message));
});
