// Encrypts a CA's key files anew, all of them or none.
import { existsSync } from "node:fs";
import { auditEvent } from "../../authority/audit.js";
import { CertwrightError } from "../../base/errors.js";
import { decodeText } from "../../base/text.js";
import { counted } from "../../base/words.js";
import type { CaSection } from "../../config/ca-section.js";
import { asBinaryDer, encodePem, pemBlocks } from "../../der/pem.js";
import { readBytes } from "../../io/read.js";
import { destinationOf } from "../../io/write.js";
import { isTokenUri, keyName } from "../../keys/open-signer.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { changeFiles, type FileChange } from "./change.js";
import type { Operator } from "./keyring.js";
import { readKeyFile, sealKey } from "./new-key.js";

export interface KeyToSeal {
  readonly reference: string | undefined;
  readonly passphrase: PassphraseSource;
  /** A key with another password is then left as it is, and is no failure. */
  readonly isOptional?: boolean | undefined;
}

/** Gives the files that it has rewritten. Those that are not there are passed over. */
export async function changePassword(
  section: CaSection,
  keys: readonly KeyToSeal[],
  password: Buffer,
  operator: Operator,
): Promise<string[]> {
  const { warn, actor, now = () => new Date() } = operator;
  const files = new Map<string, FileChange>();
  for (const { reference, passphrase, isOptional } of keys) {
    if (reference !== undefined && isTokenUri(reference))
      warn(`${keyName(reference)} is in a token, whose own tools change its PIN`);
    if (
      reference === undefined ||
      isTokenUri(reference) ||
      !existsSync(reference) ||
      files.has(destinationOf(reference))
    )
      continue;
    try {
      const sealed = await sealKey((await readKeyFile(reference, passphrase)).key, password);
      files.set(destinationOf(reference), {
        path: reference,
        data: withKey(readBytes(reference), sealed),
        secret: true,
      });
    } catch (error) {
      if (!isOptional || !(error instanceof CertwrightError) || error.code !== "PASSWORD") throw error;
      warn(`${reference} has a password of its own, and keeps it; --root changes that one`);
    }
  }
  if (files.size === 0) throw new CertwrightError("USAGE", "there is no key file to encrypt");
  const paths = [...files.values()].map(({ path }) => path);
  await changeFiles(
    section,
    [...files.values()],
    auditEvent({ now, actor }, "issuer-password", "", `${counted(paths.length, "key")}; ${paths.join(", ")}`),
  );
  return paths;
}

/** Certificates in the key's file stay. Text around the blocks goes, since `pkey -text` spells the key out there. */
function withKey(stored: Buffer, sealed: Buffer): string {
  const others = asBinaryDer(stored)
    ? []
    : pemBlocks(decodeText(stored)).filter(({ label }) => !label.endsWith("PRIVATE KEY"));
  return others.map((block) => encodePem(block.label, block.der(), block.headers)).join("") + sealed.toString();
}
