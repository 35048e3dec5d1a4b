import { expect, test } from "vitest";
import { verifyChain } from "../../src/index.js";
import { traitsOf } from "../../src/pki/validation/traits.js";
import { BIN } from "../support/folder.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { CA, newPki, untrusted } from "../support/pki.js";

const SIGNER = "keyUsage = critical, cRLSign";
const POINT = "http://a.test/1.crl";
const DELEGATED = `crlDistributionPoints = p\n[p]\nfullname = URI:${POINT}\nCRLissuer = dirName:n\n[n]\nCN = signer`;
const crls = (...names) => names.map((name) => `-CRLfile ${name}.crl`).join(" ");
const EXTENDED = "-CAfile root.pem -crl_check -extended_crl";

describeWith(OPENSSL, "-extended_crl beside OpenSSL", () => {
  test("an indirect CRL speaks for the certificates that name its signer, each under its own issuer", () => {
    const pki = newPki();
    pki.make("signer", "root", SIGNER);
    pki.make("middle", "root", CA);
    pki.make("first", "root", DELEGATED, { serial: 6 });
    pki.make("second", "root", DELEGATED, { serial: 7 });
    pki.make("twin", "middle", DELEGATED, { serial: 7 });
    pki.make("plain", "root");
    pki.crl("all", "signer", { indirect: true, point: POINT, revoked: ["first", "second"] });
    pki.crl("elsewhere", "signer", { indirect: true, point: "http://a.test/2.crl" });
    pki.crl("direct", "signer", { point: POINT });
    const given = `${EXTENDED} ${untrusted("signer", "middle")}`;
    pki.agree(`${given} ${crls("all")} first.pem second.pem twin.pem`, [23, 23]);
    pki.agree(`${given} ${crls("elsewhere")} twin.pem`, [44]);
    pki.agree(`${given} ${crls("direct")} twin.pem`, [3]);
    pki.agree(`${given} ${crls("all")} plain.pem`, [44]);
    pki.agree(`${given.replace("-extended_crl", "")} ${crls("all")} twin.pem`, [3]);
    pki.agree(`${EXTENDED} -untrusted middle.pem ${crls("all")} twin.pem`, [3]);

    const inLibrary = (name) =>
      verifyChain(pki.pem(name, "middle", "signer"), { trusted: pki.pem("root"), crls: pki.read("all.crl") });
    expect(inLibrary("twin").problems).toEqual([]);
    expect(inLibrary("second").problems).toMatchObject([{ code: 23 }]);
  });

  test("CRLs for some reasons have to cover all reasons between them", () => {
    const pki = newPki();
    pki.make("leaf", "root");
    pki.crl("compromise", "root", { reasons: [1, 2] });
    pki.crl("most", "root", { reasons: [3, 4, 5, 6, 7] });
    pki.crl("rest", "root", { reasons: [3, 4, 5, 6, 7, 8] });
    pki.crl("listing", "root", { reasons: [3, 4, 5, 6, 7, 8], revoked: ["leaf"], age: 2 });
    pki.crl("stale", "root", { reasons: [1, 2], age: 48 });
    for (const [names, errors] of [
      [["compromise"], [3]],
      [["compromise", "most"], [3]],
      [["compromise", "rest"], []],
      [["compromise", "listing"], [23]],
      [["compromise", "listing", "rest"], []],
      [["stale", "rest"], [12]],
    ]) {
      pki.agree(`${EXTENDED} ${crls(...names)} leaf.pem`, errors);
    }
  });

  test("a separate CRL key needs a sound path of its own, to the same root", () => {
    const pki = newPki();
    pki.make("other", "other", CA);
    pki.make("middle", "root", CA);
    pki.make("leaf", "middle");
    const same = { as: "middle", key: "crl" };
    pki.make("signer", "root", SIGNER, same);
    pki.make("foreign", "other", SIGNER, same);
    pki.make("expired", "root", SIGNER, { ...same, days: -1 });
    pki.make("unfit", "root", "keyUsage = digitalSignature", same);
    pki.make("silent", "root", "", same);
    pki.crl("clean", "signer");
    pki.crl("listing", "signer", { revoked: ["leaf"] });
    pki.crl("root", "root");
    pki.crl("root-listing", "root", { revoked: ["signer"] });
    const args = (signers, ...names) => `${EXTENDED} ${untrusted("middle", ...signers)} ${crls(...names)} leaf.pem`;
    pki.agree(args(["signer"], "clean"), []);
    pki.agree(args(["signer"], "listing"), [23]);
    expect(pki.errors(BIN, args(["unfit"], "clean"))).toEqual([35]);
    pki.agree(args(["foreign"], "clean"), [54]);
    pki.write("both.pem", pki.pem("root", "other"));
    pki.agree(args(["foreign"], "clean").replace("root.pem", "both.pem"), [54]);
    const all = (...names) => `-crl_check_all ${args(["signer"], ...names)}`;
    pki.agree(all("clean", "root"), []);
    pki.agree(all("clean", "root-listing"), [54]);

    pki.differ(args(["signer"], "clean", "root-listing"), { ours: [54], openssl: [] });
    pki.differ(args(["expired"], "clean"), { ours: [54], openssl: [] });
    pki.differ(args(["silent"], "clean"), { ours: [35], openssl: [] });
    pki.differ(args(["foreign", "signer"], "clean"), { ours: [], openssl: [54] });
  });

  test("another CA under the root cannot speak in the name of the issuer", () => {
    const pki = newPki();
    for (const name of ["middle", "rogue"]) pki.make(name, "root", CA);
    pki.make("leaf", "middle");
    const keyId = traitsOf(pki.certificate("middle")).subjectKeyId.toString("hex");
    pki.make("impostor", "rogue", `${SIGNER}\nsubjectKeyIdentifier = ${keyId}`, { as: "middle", key: "false" });
    pki.crl("clean", "impostor", { number: 2 });
    pki.crl("listing", "middle", { revoked: ["leaf"], age: 2 });
    const args = `${EXTENDED} ${untrusted("middle", "rogue", "impostor")} ${crls("clean", "listing")} leaf.pem`;
    expect(pki.errors(BIN, args)).toEqual([23]);
    const options = { trusted: pki.pem("root"), crls: pki.read("clean.crl") };
    expect(verifyChain(pki.pem("leaf", "middle", "rogue", "impostor"), options).valid).toBe(false);
  });

  test("a CRL key can neither clear itself nor hide what the CA's own CRL lists", () => {
    const pki = newPki();
    pki.make("signer", "root", SIGNER, { as: "root", key: "crl" });
    pki.make("leaf", "root");
    pki.crl("newer", "signer", { number: 2 });
    pki.crl("leaf-listed", "root", { revoked: ["leaf"], age: 2 });
    pki.crl("signer-listed", "root", { revoked: ["signer"], age: 48 });
    const args = (...names) => `${EXTENDED} -untrusted signer.pem ${crls(...names)} leaf.pem`;
    pki.agree(args("newer"), []);
    pki.agree(args("newer", "leaf-listed"), [23]);
    pki.differ(args("newer", "signer-listed"), { ours: [54], openssl: [] });
    pki.differ(`-crl_check_all ${args("newer")}`, { ours: [54], openssl: [54] });
  });
});
