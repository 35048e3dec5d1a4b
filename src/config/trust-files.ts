// Trusted certificates and CRLs from files and from hashed folders.
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { CertwrightError, malformed, within } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { objectsIn } from "../der/pem.js";
import { attempt } from "../io/failure.js";
import { readBytes } from "../io/read.js";
import { stampOf } from "../io/stamp.js";
import { CERTIFICATE, type Certificate, decodeCertificates, parseLeading } from "../pki/certificate.js";
import { CRL, parseCrl } from "../pki/crl.js";
import { type Name, nameHash } from "../pki/name.js";
import { type TrustSettings, trustSettingsIn } from "../pki/trust-settings.js";
import { type TrustStore, trustStoreOf } from "../pki/validation/issuers.js";

const SYSTEM_FILES = ["/usr/lib/ssl/cert.pem", "/etc/pki/tls/cert.pem", "/etc/ssl/cert.pem"];
const SYSTEM_FOLDERS = ["/usr/lib/ssl/certs", "/etc/pki/tls/certs", "/etc/ssl/certs"];

export function systemFileStores(): TrustStore[] {
  const path = process.env.SSL_CERT_FILE ?? SYSTEM_FILES.find(existsSync);
  return path && existsSync(path) ? [fileStore(path)] : [];
}

export function systemFolderStores(): TrustStore[] {
  return (process.env.SSL_CERT_DIR?.split(":") ?? SYSTEM_FOLDERS.filter(existsSync).slice(0, 1)).map(folderStore);
}

export function joinedStores(stores: readonly TrustStore[]): TrustStore {
  return {
    certificatesNamed: (name) => stores.flatMap((store) => store.certificatesNamed(name)),
    certificates: () => stores.flatMap((store) => store.certificates()),
    crlsFrom: (name) => stores.flatMap((store) => store.crlsFrom(name)),
    settingsOf: (certificate) => stores.map((store) => store.settingsOf(certificate)).find((settings) => settings),
  };
}

export function fileStore(path: string): TrustStore {
  return within(path, () => decodeStore(readBytes(path, LIMITS.crlFileBytes)));
}

function decodeStore(bytes: Buffer): TrustStore {
  const blocks = objectsIn(bytes);
  if (blocks.every(({ label }) => label === "")) return trustStoreOf(decodeCertificates(bytes));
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

/** Reads only the files whose names are the hash of a name that is asked for, and reads one again when it has changed. */
export function folderStore(folder: string): TrustStore {
  const opened = new Map<string, { stamp: string; store: TrustStore }>();
  const open = (path: string): TrustStore => {
    const stamp = stampOf(path);
    const known = opened.get(path);
    const store = known?.stamp === stamp ? known.store : fileStore(path);
    opened.set(path, { stamp, store });
    return store;
  };
  const certificatesIn = (file: string): readonly Certificate[] => {
    try {
      return open(join(folder, file)).certificates();
    } catch (error) {
      // A broken file is reported when a chain needs it, and does not stand in the way of the others.
      if (error instanceof CertwrightError) return [];
      throw error;
    }
  };
  const filesFor = (name: Name, infix: string): TrustStore => {
    const stores: TrustStore[] = [];
    for (let number = 0; ; number++) {
      const path = join(folder, `${nameHash(name)}.${infix}${number}`);
      if (!existsSync(path)) return joinedStores(stores);
      stores.push(open(path));
    }
  };
  return {
    certificatesNamed: (name) => filesFor(name, "").certificatesNamed(name),
    certificates: () =>
      attempt("read", folder, () => readdirSync(folder))
        .filter((file) => /^[\da-f]{8}\.\d+$/.test(file))
        .flatMap(certificatesIn),
    crlsFrom: (name) => filesFor(name, "r").crlsFrom(name),
    settingsOf: (certificate) => joinedStores([...opened.values()].map(({ store }) => store)).settingsOf(certificate),
  };
}

export function isFolder(path: string): boolean {
  return attempt("read", path, () => statSync(path).isDirectory());
}
