// Renews files that belong together: those with the same certificate, or under `--new-key` with the same key.

import type { Draft } from "../../authority/draft.js";
import { assertNoErrors, describeFinding } from "../../authority/lint/lint.js";
import { CertwrightError } from "../../base/errors.js";
import { shellQuoted } from "../../base/shell.js";
import { pathOf } from "../../ca/issuers/issuer.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { assertFitToRenew, renewalOf, replacementsIn } from "../../ca/renewal.js";
import { assertWritable, destinationOf } from "../../io/write.js";
import { generateKey, specLike } from "../../keys/generate.js";
import { type PublicKey, publicKeyOf, sameKey } from "../../keys/public-key.js";
import type { Certificate } from "../../pki/certificate.js";
import { readableName } from "../../text/summary.js";
import { warn } from "../terminal.js";
import type { CertificateFile } from "./certificate-container.js";
import { deliver } from "./deliver.js";
import { journalOf, type Replacement, replaceFiles, replaceTogether } from "./renew-journal.js";
import { type KeyChoices, newKeyFiles, warnIfExposed } from "./renew-key.js";

export interface Member {
  /** `-` is standard input, and then nothing is written. */
  readonly path: string;
  readonly file: CertificateFile;
}

export interface Renewed extends Replacement {
  readonly certificate: Certificate;
  readonly keyPaths: readonly string[];
}

export interface Terms {
  readonly days: number | undefined;
  /** Undefined keeps the key. */
  readonly newKey: KeyChoices | undefined;
}

/** Everything that can be refused is refused before anything is signed. */
export async function renewGroup(ca: OpenCa, group: readonly Member[], { days, newKey }: Terms): Promise<Renewed[]> {
  const olds = [...new Map(group.map(({ file: { leaf } }) => [leaf.der.toString("latin1"), leaf])).values()];
  for (const { file } of group)
    if (file.obstacle !== undefined) throw new CertwrightError("UNSUPPORTED", file.obstacle);
  for (const old of olds) await assertFitToRenew(ca, old);
  if (newKey) assertNoKeyOfCa(ca, olds);
  const { members, publicKey, keyFiles } = await withKeyOf(group, newKey);
  const paths = members.map(({ path }) => path).filter((path) => path !== "-");
  const needsJournal = newKey !== undefined && paths.length + keyFiles.length > 1;
  for (const path of [...paths, ...keyFiles.map((file) => file.path), ...(needsJournal ? paths.map(journalOf) : [])])
    assertWritable(path);
  const drafts = new Map<Certificate, Draft>();
  for (const old of olds) drafts.set(old, checked(ca.draft(await renewalOf(ca, old, publicKey, days, warn))));

  const renewed: Renewed[] = [];
  const keyPaths = keyFiles.map(({ path }) => path);
  for (const [old, draft] of drafts) {
    const certificate = await ca.issue(draft, { supersedes: true });
    for (const finding of draft.findings) warn(describeFinding(finding));
    for (const { path, file } of members.filter(({ file }) => file.leaf.der.equals(old.der))) {
      const replacements = replacementsIn(ca, file.certificates, old, certificate);
      if (file.holdsOnlyOne && replacements.flat().length > 1)
        warn(`${path} has no room for the chain, which has changed; the new one is in ${ca.section.certificatePath}`);
      renewed.push({ path, certificate, keyPaths, data: await file.encode(replacements) });
    }
  }
  const files = [...renewed.filter(({ path }) => path !== "-"), ...keyFiles];
  deliver([...new Set(renewed.map(({ certificate }) => certificate))], () =>
    needsJournal ? replaceTogether(paths, files) : replaceFiles(files),
  );
  for (const file of newKey ? files : []) await warnIfExposed(file);
  return renewed;
}

/** The search would find the CA's key file, and replace it. */
function assertNoKeyOfCa({ issuers }: OpenCa, olds: readonly Certificate[]): void {
  const own = issuers.all.flatMap(pathOf);
  if (!olds.some((old) => own.some(({ publicKey }) => sameKey(publicKey, old.publicKey)))) return;
  throw new CertwrightError("POLICY", "the certificate is for the CA's own key, which renew does not replace", {
    hint: "certwright issue makes one with a key of its own",
  });
}

interface Keyed {
  readonly members: readonly Member[];
  readonly publicKey: PublicKey;
  readonly keyFiles: readonly Replacement[];
}

async function withKeyOf(group: readonly Member[], choices: KeyChoices | undefined): Promise<Keyed> {
  const old = (group[0] as Member).file.leaf.publicKey;
  if (choices === undefined) return { members: group, publicKey: old, keyFiles: [] };
  const key = generateKey(specLike(old));
  const members: Member[] = [];
  const holders: string[] = [];
  for (const { path, file } of group) {
    const holding = await file.withKey?.(key, choices.passphrase);
    members.push({ path, file: holding ?? file });
    if (holding) holders.push(path);
  }
  const others = choices.paths.filter((path) => !holders.map(destinationOf).includes(destinationOf(path)));
  const keyless = members.map(({ path }) => path).filter((path) => !holders.includes(path));
  const keyFiles = await newKeyFiles(keyless, old, key, { ...choices, paths: others });
  return { members, publicKey: publicKeyOf(key), keyFiles };
}

function checked(draft: Draft): Draft {
  if (draft.findings.some(({ rule }) => rule === "no-alternative-name")) {
    const subject = shellQuoted(readableName(draft.fields.subject));
    throw new CertwrightError("LINT", "it could be a server's, but its subject names no host to make a SAN from", {
      hint: `issue a new one, with a host name or with --profile client: certwright issue --key KEY --subject ${subject}`,
    });
  }
  assertNoErrors(draft.findings);
  return draft;
}
