import { CertwrightError, malformed } from "../../../base/errors.js";
import * as der from "../../../der/writer.js";
import { SHA1, SHA256 } from "../../../keys/algorithms.js";
import type { PassphraseSource } from "../../../keys/passphrase.js";
import { decodePrivateKey } from "../../../keys/private-key.js";
import { publicKeyOf, sameKey } from "../../../keys/public-key.js";
import { type Certificate, decodeCertificates } from "../../../pki/certificate.js";
import { ExtensionId } from "../../../pki/extension.js";
import { BagAttributeId, looksLikePkcs12 } from "../../../pki/pkcs12/ids.js";
import { contentsOf, type Pkcs12Contents, readPkcs12 } from "../../../pki/pkcs12/read.js";
import { COMPATIBLE, MODERN, type Pkcs12Protection, textAttribute, writePkcs12 } from "../../../pki/pkcs12/write.js";
import { PROBLEMS } from "../../../pki/validation/problems.js";
import { validate } from "../../../pki/validation/validate.js";
import { inputName, loadAsync, writeOutputs } from "../../files.js";
import { usage } from "../../options.js";
import { inputPassphrase, outputPassphrase } from "../../passphrase.js";
import { warn } from "../../terminal.js";
import { loadPrivateKey } from "../key-files.js";
import { loadTrustStore } from "../trust-store.js";
import type { Pkcs12Options } from "./options.js";

export async function pack(options: Pkcs12Options, source: string | undefined): Promise<void> {
  const { nokeys, nocerts, inkey, passin } = options;
  if (nokeys && nocerts) throw usage("with both -nokeys and -nocerts there is nothing to export");
  const passphrase = inputPassphrase(passin, inputName(inkey ?? options.in));
  const newPassword = outputPassphrase(source, { passin, question: "Enter Export Password:", leastLength: 0 });
  const { key, certificates: given } = await contentsToPack(options, passphrase);
  const certificatesPassphrase = inputPassphrase(options.passcerts, inputName(options.certfile ?? options.untrusted));
  const more = (path: string): Promise<readonly Certificate[]> =>
    loadAsync(
      path,
      async (bytes) => (await bundleIn(bytes, certificatesPassphrase))?.certificates ?? decodeCertificates(bytes),
    );
  const leaf = key ? given.find(({ publicKey }) => sameKey(publicKey, publicKeyOf(key))) : given[0];
  if (!options.chain && (options.CAfile ?? options.CApath ?? options.CAstore ?? options.untrusted) !== undefined) {
    warn("the trusted and untrusted certificates have no effect without -chain");
  }
  const untrusted = options.chain && options.untrusted !== undefined ? await more(options.untrusted) : given;
  const chain = options.chain && leaf ? chainOf(leaf, untrusted, options) : [];
  const extra = options.certfile === undefined ? [] : await more(options.certfile);
  const all = [...given, ...chain, ...extra];
  const certificates = all.filter(
    (certificate) => all.find((other) => other.der.equals(certificate.der)) === certificate,
  );

  const macPassword =
    options.twopass && (await outputPassphrase(undefined, { question: "Enter MAC Password:", leastLength: 0 })());
  // Windows reads these two bits of a keyUsage on the key itself: dataEncipherment and digitalSignature.
  const usageBit = options.keysig ? 0 : options.keyex && 3;
  const data = await writePkcs12({
    key,
    certificates,
    name: options.name,
    otherNames: options.caname,
    otherAttributes: options.jdktrust
      ? [{ oid: BagAttributeId.trustedKeyUsage, values: [der.oid(options.jdktrust)] }]
      : [],
    keyBagAttributes: [
      ...textAttribute(BagAttributeId.cspName, options.CSP),
      ...(options.LMK ? [{ oid: BagAttributeId.localMachineKeySet, values: [] }] : []),
    ],
    keyAttributes: usageBit === undefined ? [] : [{ oid: ExtensionId.keyUsage, values: [der.namedBits([usageBit])] }],
    password: await newPassword(),
    macPassword,
    protection: protectionOf(options),
  });
  writeOutputs({ path: options.out, data, secret: true });
}

async function bundleIn(bytes: Buffer, passphrase: PassphraseSource): Promise<Pkcs12Contents | undefined> {
  return looksLikePkcs12(bytes) ? contentsOf(await readPkcs12(bytes, passphrase)) : undefined;
}

async function contentsToPack(options: Pkcs12Options, passphrase: PassphraseSource): Promise<Pkcs12Contents> {
  const { nokeys, nocerts, inkey } = options;
  const separateKey = nokeys || inkey === undefined ? undefined : await loadPrivateKey(inkey, passphrase);
  if (separateKey && nocerts) return { key: separateKey, certificates: [] };
  // Read once, since it may be a pipe that has both the key and the certificates.
  return loadAsync(options.in, async (bytes) => {
    const bundle = await bundleIn(bytes, passphrase);
    const key = nokeys ? undefined : (separateKey ?? (bundle ? bundle.key : await decodePrivateKey(bytes, passphrase)));
    if (!nokeys && key === undefined)
      throw malformed("the PKCS#12 file holds no private key", { hint: "give -inkey or -nokeys" });
    return { key, certificates: nocerts ? [] : (bundle?.certificates ?? decodeCertificates(bytes)) };
  });
}

function chainOf(leaf: Certificate, untrusted: readonly Certificate[], options: Pkcs12Options): readonly Certificate[] {
  const { chain, problems } = validate(leaf, { trust: loadTrustStore(options), untrusted, time: new Date() });
  if (problems[0] === undefined) return chain;
  throw new CertwrightError("NOT_FOUND", `Error getting chain: ${PROBLEMS[problems[0].kind][1]}`);
}

function protectionOf(options: Pkcs12Options): Pkcs12Protection {
  const defaults = options.legacy ? { ...COMPATIBLE, certificates: "PBE-SHA1-RC2-40", mac: SHA1 } : MODERN;
  const scheme = (name: string | undefined): string | undefined => (name?.toUpperCase() === "NONE" ? undefined : name);
  const certificates = options.descert ? COMPATIBLE.certificates : options.nomac ? undefined : defaults.certificates;
  return {
    key: scheme(options.keypbe ?? defaults.key),
    certificates: scheme(options.certpbe ?? certificates),
    mac: options.nomac ? undefined : (options.macalg ?? defaults.mac),
    iterations: options.noiter ? 1 : options.iter,
    macSaltBytes: options.macsaltlen,
    macKeyDigest: options.pbmac1_pbkdf2 && (options.pbmac1_pbkdf2_md ?? SHA256),
    macIterations: options.nomaciter ? 1 : (options.iter ?? 2048),
  };
}
