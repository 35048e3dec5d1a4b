import { expect, test } from "vitest";
import { verifyChain } from "../../src/index.js";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { CA, newPki, untrusted } from "../support/pki.js";

const NO_IDS = "subjectKeyIdentifier = none\nauthorityKeyIdentifier = none";
const codes = ({ problems }) => problems.map(({ code }) => code);

describeWith(OPENSSL, "the search for a path", () => {
  test.each([
    ["comes from an unknown root", "other", CA, 20],
    ["is no CA", "root", "basicConstraints = CA:FALSE", 79],
    ["excludes the name", "root", `${CA}\nnameConstraints = excluded;DNS:a.test`, 48],
    ["is for clients only", "root", `${CA}\nextendedKeyUsage = clientAuth`, 26],
    ["has an unknown critical extension", "root", `${CA}\n1.2.3 = critical, ASN1:NULL`, 34],
  ])("goes on when the first issuer %s", (_, issuer, extensions, error) => {
    const pki = newPki();
    pki.make("other", "other", CA);
    pki.make("bad", issuer, extensions, { as: "middle" });
    pki.make("middle", "root", CA);
    pki.make("leaf", "middle", "subjectAltName = DNS:a.test");
    const args = (...names) => `-trusted root.pem -purpose sslserver -show_chain ${untrusted(...names)} leaf.pem`;
    pki.agree(args("middle", "bad"), []);
    expect(pki.errors("openssl", args("bad", "middle"))).toContain(error);
    expect(pki.tool(`verify ${args("bad", "middle")}`).stdout).toBe(pki.openssl(`verify ${args("middle")}`).stdout);
    expect(pki.errors(BIN, `-no_alt_chains ${args("bad", "middle")}`)).toContain(error);
    const inLibrary = (...names) =>
      verifyChain(pki.pem("leaf", ...names), { trusted: pki.pem("root"), purpose: "server" });
    expect(codes(inLibrary("bad"))).toContain(error);
    expect(codes(inLibrary("bad", "middle"))).toEqual([]);
  });

  test("leaves an expired root for a cross-certificate, within the depth that is allowed", () => {
    const pki = newPki();
    pki.make("old", "old", CA, { days: -1 });
    pki.make("cross", "root", CA, { as: "old" });
    pki.make("leaf", "old");
    const args = "-trusted old.pem -trusted root.pem -untrusted cross.pem leaf.pem";
    pki.differ(`-verify_depth 1 ${args}`, { ours: [], openssl: [10] });
    pki.agree(`-verify_depth 0 ${args}`, [10]);
    pki.agree(`-verify_hostname wrong.test ${args}`, [62]);
  });

  test("takes no issuer on its name alone", () => {
    const pki = newPki();
    pki.make("middle", "root", `${CA}\n${NO_IDS}`);
    pki.make("false-root", "false-root", CA, { as: "root", key: "false" });
    pki.make("forged", "false-root", `${CA}\n${NO_IDS}`, { as: "middle", key: "false" });
    pki.make("leaf", "middle", NO_IDS);
    pki.make("intruder", "forged", NO_IDS);
    const args = `-trusted root.pem ${untrusted("forged", "middle", "false-root")}`;
    pki.differ(`${args} leaf.pem`, { ours: [], openssl: [7] });
    pki.agree(`${args} intruder.pem`, [7]);
  });

  test("finds no way round a rejected CA, a revocation, or the root above a trusted intermediate", () => {
    const pki = newPki();
    pki.make("middle", "root", CA);
    pki.make("renewed", "root", CA, { as: "middle" });
    pki.make("leaf", "middle");
    pki.openssl("x509 -in middle.pem -addreject serverAuth -out rejected.pem");
    pki.write("store.pem", pki.pem("root", "rejected"));
    pki.agree(`-CAfile store.pem -purpose sslserver ${untrusted("middle", "renewed")} leaf.pem`, [28]);

    pki.crl("root", "root", { revoked: ["middle"] });
    pki.crl("clean", "middle");
    pki.crl("listing", "middle", { revoked: ["leaf"] });
    const check = (chain, crl) =>
      codes(
        verifyChain(pki.pem(...chain), {
          trusted: pki.pem("root", "middle"),
          crls: [pki.read("root.crl"), pki.read(crl)],
        }),
      );
    expect(check(["leaf", "middle"], "clean.crl")).toEqual([23]);
    expect(check(["leaf", "renewed"], "clean.crl")).toEqual([]);
    expect(check(["leaf", "renewed"], "listing.crl")).toEqual([23]);
  });

  test("the library names the fault of a genuine path, and not the dead end that came first", () => {
    const pki = newPki();
    pki.make("other", "other", CA);
    pki.make("foreign", "other", CA, { as: "middle" });
    pki.make("middle", "root", CA);
    pki.make("leaf", "middle", "", { days: -1 });
    pki.agree(`-trusted root.pem ${untrusted("foreign", "middle")} leaf.pem`, [20]);
    expect(codes(verifyChain(pki.pem("leaf", "foreign", "middle"), { trusted: pki.pem("root") }))).toEqual([10]);
  });

  test("is not led astray by CAs that have all signed each other", () => {
    const pki = newPki();
    const names = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"];
    for (const name of names) pki.make(name, name, CA);
    const mesh = names.flatMap((subject) =>
      names
        .filter((issuer) => issuer !== subject)
        .map((issuer) => {
          pki.make(subject + issuer, issuer, CA, { as: subject });
          return subject + issuer;
        }),
    );
    pki.make("bridge", "root", CA, { as: "j" });
    pki.make("leaf", "a");
    const check = (...more) => verifyChain(pki.pem("leaf", ...mesh, ...more), { trusted: pki.pem("root") });
    expect(codes(check())).toEqual([20]);
    expect(check("bridge")).toMatchObject({ valid: true, chain: { length: 4 } });
  });

  test("gives up, and says so, when thousands of genuine paths all fail", () => {
    const pki = newPki();
    pki.make("ca0", "root", `${CA}\nnameConstraints = permitted;DNS:a.test`);
    const layers = [1, 2, 3, 4, 5, 6].flatMap((layer) =>
      ["", "b", "c", "d"].map((copy) => {
        pki.make(`ca${layer}${copy}`, `ca${layer - 1}`, CA, { as: `ca${layer}` });
        return `ca${layer}${copy}`;
      }),
    );
    pki.make("leaf", "ca6", "subjectAltName = DNS:b.test");
    const { status, stderr } = pki.run(BIN, `verify -trusted root.pem ${untrusted("ca0", ...layers)} leaf.pem`);
    expect(stderr).toMatch(/error 47 at 0 .*\nwarning: not every path was tried: .* 500 paths/);
    expect(status).toBe(2);
  });
});
