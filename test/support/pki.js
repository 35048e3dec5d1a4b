// Webs of certificates and CRLs for path validation. OpenSSL judges them beside us.
import { createPrivateKey, generateKeyPairSync, sign } from "node:crypto";
import { expect, onTestFinished } from "vitest";
import { addKeyIdentifiers } from "../../src/config/extensions/key-identifiers.js";
import { compileProfile } from "../../src/config/extensions/profile.js";
import { parseConfig } from "../../src/config/load.js";
import { encodePem } from "../../src/der/pem.js";
import * as der from "../../src/der/writer.js";
import { publicKeyOf } from "../../src/keys/public-key.js";
import { decodeCertificate, encodeCertificateFields } from "../../src/pki/certificate.js";
import { encodeCrlEntry, encodeCrlFields, entriesAsGiven } from "../../src/pki/crl.js";
import { encodeGeneralNames } from "../../src/pki/general-name.js";
import { parseSlashName } from "../../src/pki/slash-name.js";
import { traitsOf } from "../../src/pki/validation/traits.js";
import { BIN, Folder } from "./folder.js";

export const CA = "basicConstraints = critical, CA:TRUE\nkeyUsage = critical, keyCertSign, cRLSign";

const innerAlgorithm = { der: der.sequence(der.oid("1.2.840.10045.4.3.2")) };
const extension = (oid, value, critical = false) => ({ oid, value, critical });

function hoursAgo(hours) {
  const digits = new Date(Date.now() - hours * 3_600_000).toISOString().replace(/\D/g, "");
  return { generalized: false, text: `${digits.slice(2, 14)}Z` };
}

function errorsIn({ status, stderr }) {
  const numbers = [...stderr.matchAll(/^error (\d+) at/gm)].map(([, number]) => Number(number));
  expect(status, stderr).toBe(numbers.length === 0 ? 0 : 2);
  return numbers;
}

class Pki extends Folder {
  #keys = new Map();
  #serial = 100;

  /** Makes NAME.pem. Its subject and its key are named `as`, so that certificates with the same `as` are one CA's. */
  make(name, issuer, extensions = "", { as = name, key = as, days = 30, serial = ++this.#serial } = {}) {
    const privateKey = this.#keyNamed(key);
    this.#keys.set(name, privateKey);
    const subject = parseSlashName(`/CN=${as}`);
    const publicKey = publicKeyOf(privateKey);
    const above = issuer === name ? undefined : this.certificate(issuer);
    const own = { subject, publicKey, serial: BigInt(serial) };
    const target = {
      ...own,
      kind: "certificate",
      issuer: above,
      issuerName: above?.subject ?? subject,
      signerKey: above?.publicKey ?? publicKey,
    };
    const profile = compileProfile(parseConfig(`[x]\n${extensions}\n`, "test"), "x");
    const body = encodeCertificateFields({
      ...own,
      version: 3,
      innerAlgorithm,
      issuer: target.issuerName,
      notBefore: hoursAgo(100),
      notAfter: hoursAgo(-24 * days),
      extensions: addKeyIdentifiers({ ...target, existing: profile.apply({ ...target, existing: [] }).extensions }),
    });
    this.write(`${name}.pem`, encodePem("CERTIFICATE", this.#signed(body, issuer)));
  }

  /** From NAME.private, which is made unless a test has put a key of another type there. */
  #keyNamed(name) {
    if (this.has(`${name}.private`)) return createPrivateKey(this.read(`${name}.private`));
    const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    this.write(`${name}.private`, privateKey.export({ type: "pkcs8", format: "pem" }));
    return privateKey;
  }

  #signed(body, signer) {
    return der.sequence(body, innerAlgorithm.der, der.bitString(sign("sha256", body, this.#keys.get(signer))));
  }

  pem(...names) {
    return names.map((name) => this.read(`${name}.pem`)).join("");
  }

  certificate(name) {
    return decodeCertificate(this.pem(name));
  }

  /** Makes NAME.crl, which is `age` hours old and lasts a day. `point` is the address in its scope. */
  crl(name, signer, { revoked = [], age = 1, number = 1, base, point, reasons, indirect } = {}) {
    const certificate = this.certificate(signer);
    const scope = der.sequence(
      point && der.explicit(0, encodeGeneralNames([{ kind: "uri", bytes: Buffer.from(point) }], 0xa0)),
      reasons && der.namedBits(reasons, 0x83),
      indirect && der.boolean(true, 0x84),
    );
    const extensions = [
      extension("2.5.29.35", der.sequence(der.octetString(traitsOf(certificate).subjectKeyId, 0x80))),
      extension("2.5.29.20", der.integer(number)),
      base && extension("2.5.29.27", der.integer(base), true),
      scope.length > 2 && extension("2.5.29.28", scope, true),
    ].filter(Boolean);
    let last = certificate.subject;
    const entries = revoked.map((listed) => {
      const { serial, issuer } = this.certificate(listed);
      const isNew = indirect && !issuer.der.equals(last.der);
      const named = extension("2.5.29.29", encodeGeneralNames([{ kind: "directory", name: issuer }]), true);
      last = issuer;
      return encodeCrlEntry({ serial, revokedAt: hoursAgo(age), extensions: isNew ? [named] : [] });
    });
    const issuer = certificate.subject;
    const dates = { thisUpdate: hoursAgo(age), nextUpdate: hoursAgo(age - 24) };
    const body = encodeCrlFields({ version: 2, innerAlgorithm, issuer, ...dates, extensions }, entriesAsGiven(entries));
    const whole = this.#signed(body, signer);
    this.write(`${name}.crl`, encodePem("X509 CRL", whole));
    return whole;
  }

  /** The numbers of the errors that a program's `verify` reports, which are none exactly when it succeeds. */
  errors(program, args) {
    return errorsIn(this.run(program, `verify ${args}`));
  }

  /** Both programs must print the same, and report these errors. */
  agree(args, errors) {
    const [theirs, ours] = ["openssl", BIN].map((program) => {
      const { status, stdout, stderr } = this.run(program, `verify ${args}`);
      return { status, stdout, stderr: stderr.replace(/^\w{16}:error.*\n/gm, "") };
    });
    expect(ours, args).toEqual(theirs);
    expect(errorsIn(ours), args).toEqual(errors);
  }

  /** Where we depart from OpenSSL on purpose. */
  differ(args, { ours, openssl }) {
    expect({ ours: this.errors(BIN, args), openssl: this.errors("openssl", args) }, args).toEqual({ ours, openssl });
  }
}

/** A PKI with a root, which is removed when the current test ends. */
export function newPki() {
  const pki = new Pki();
  onTestFinished(() => pki.remove());
  pki.make("root", "root", CA);
  return pki;
}

export const untrusted = (...names) => names.map((name) => `-untrusted ${name}.pem`).join(" ");
