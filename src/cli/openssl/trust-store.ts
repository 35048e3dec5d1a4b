// -CAfile, -CApath and -CAstore, with the system's trusted certificates where none is given.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { malformed } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { decodeText, quoted } from "../../base/text.js";
import { asBinaryDer, pemBlocks } from "../../der/pem.js";
import { attempt } from "../../io/failure.js";
import { CERTIFICATE, type Certificate, decodeCertificates, parseLeading } from "../../pki/certificate.js";
import { CRL, parseCrl } from "../../pki/crl.js";
import { type Name, nameHash } from "../../pki/name.js";
import { type TrustSettings, trustSettingsIn } from "../../pki/trust-settings.js";
import { type TrustStore, trustStoreOf } from "../../pki/validation/issuers.js";
import { load } from "../files.js";
import { type Options, usage } from "../options.js";

export const TRUST_OPTIONS = {
  CAfile: { value: "FILE", help: "Trusted certificates, and perhaps CRLs" },
  CApath: { value: "DIR", help: "A folder of them, with the links that rehash makes" },
  CAstore: { value: "URI", help: "Either of the two, as a path or a file: URI" },
  "no-CAfile": { help: "Do not trust the system's file of certificates" },
  "no-CApath": { help: "Do not trust the system's folder of certificates" },
  "no-CAstore": { help: "Do not trust that folder as a store either" },
} as const;

const SYSTEM_FILES = ["/usr/lib/ssl/cert.pem", "/etc/pki/tls/cert.pem", "/etc/ssl/cert.pem"];
const SYSTEM_FOLDERS = ["/usr/lib/ssl/certs", "/etc/pki/tls/certs", "/etc/ssl/certs"];

/** As in OpenSSL, each of the three has its own default, which only that option or its -no- form puts aside. */
export function loadTrustStore(options: Options<typeof TRUST_OPTIONS>): TrustStore {
  const { CAfile, CApath, CAstore } = options;
  const systemFile = process.env.SSL_CERT_FILE ?? SYSTEM_FILES.find(existsSync);
  const systemFolders = process.env.SSL_CERT_DIR?.split(":") ?? SYSTEM_FOLDERS.filter(existsSync).slice(0, 1);
  const stores: TrustStore[] = [];
  if (CAfile !== undefined) stores.push(fileStore(CAfile));
  else if (!options["no-CAfile"] && systemFile && existsSync(systemFile)) stores.push(fileStore(systemFile));
  if (CApath !== undefined && !isFolder(CApath)) throw usage(`-CApath ${quoted(CApath)} is not a folder`);
  if (CApath !== undefined) stores.push(folderStore(CApath));
  const store = CAstore?.replace(/^file:(?:\/\/)?/, "");
  if (store !== undefined) stores.push(isFolder(store) ? folderStore(store) : fileStore(store));
  const usesSystemFolder =
    (CApath === undefined && !options["no-CApath"]) || (store === undefined && !options["no-CAstore"]);
  return joinedStores([...stores, ...(usesSystemFolder ? systemFolders.map(folderStore) : [])]);
}

export function joinedStores(stores: readonly TrustStore[]): TrustStore {
  return {
    certificatesNamed: (name) => stores.flatMap((store) => store.certificatesNamed(name)),
    crlsFrom: (name) => stores.flatMap((store) => store.crlsFrom(name)),
    settingsOf: (certificate) => stores.map((store) => store.settingsOf(certificate)).find((settings) => settings),
  };
}

export function fileStore(path: string): TrustStore {
  return load(path, decodeStore, LIMITS.crlFileBytes);
}

function decodeStore(bytes: Buffer): TrustStore {
  const blocks = asBinaryDer(bytes) ? [] : pemBlocks(decodeText(bytes));
  if (blocks.length === 0) return trustStoreOf(decodeCertificates(bytes));
  const settings = new Map<Certificate, TrustSettings>();
  const certificates = blocks
    .filter(({ label }) => CERTIFICATE.labels.includes(label))
    .map((block) => {
      const object = block.der();
      const [certificate, own] = [parseLeading(object), trustSettingsIn(object)];
      if (own !== undefined) settings.set(certificate, own);
      return certificate;
    });
  const crls = blocks.filter(({ label }) => CRL.labels.includes(label)).map((block) => parseCrl(block.der()));
  if (certificates.length + crls.length === 0) throw malformed("expected certificates or CRLs, but found neither");
  return trustStoreOf(certificates, crls, settings);
}

/** Reads only the files whose names are the hash of a name that is asked for. */
function folderStore(folder: string): TrustStore {
  const opened = new Map<string, TrustStore>();
  const filesFor = (name: Name, infix: string): TrustStore => {
    const stores: TrustStore[] = [];
    for (let number = 0; ; number++) {
      const path = join(folder, `${nameHash(name)}.${infix}${number}`);
      if (!existsSync(path)) return joinedStores(stores);
      const store = opened.get(path) ?? fileStore(path);
      opened.set(path, store);
      stores.push(store);
    }
  };
  return {
    certificatesNamed: (name) => filesFor(name, "").certificatesNamed(name),
    crlsFrom: (name) => filesFor(name, "r").crlsFrom(name),
    settingsOf: (certificate) => joinedStores([...opened.values()]).settingsOf(certificate),
  };
}

function isFolder(path: string): boolean {
  return attempt("read", path, () => statSync(path).isDirectory());
}
