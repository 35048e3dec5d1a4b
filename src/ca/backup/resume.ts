// A restored CA's first CRLs.
import { statSync } from "node:fs";
import { isAbsolute } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import { isTokenUri } from "../../keys/open-signer.js";
import { modulePathOf } from "../../keys/pkcs11/module-path.js";
import { parseTokenUri } from "../../keys/pkcs11/uri.js";
import type { Signer } from "../../keys/signer.js";
import { rootOf } from "../issuers/above.js";
import { nameOfCa } from "../issuers/issuer.js";
import { hasKey, type Issuers } from "../issuers/issuers.js";
import { Keyring, type Operator } from "../issuers/keyring.js";
import { CaCrls } from "../publishing/ca-crls.js";
import { pathIn } from "./portable-config.js";

export interface Publication {
  readonly published: { readonly issuer: string; readonly file: string }[];
  /** The CAs that have no new CRL, and why. */
  readonly unpublished: { readonly section: string; readonly reason: string }[];
}

interface Occasion {
  readonly chosen: string;
  readonly folder: string;
  readonly operator: Operator;
  /** The chosen CA's key, if it is open already. */
  readonly signers: readonly Signer[];
}

/** The chosen CA is last, so that the file with the whole chain gets its root's new CRL. */
export async function publishAll(cas: readonly Issuers[], occasion: Occasion): Promise<Publication> {
  const publication: Publication = { published: [], unpublished: [] };
  const isChosen = ({ section }: Issuers): boolean => section.name === occasion.chosen;
  const chosen = cas.find(isChosen);
  const root = chosen && rootOf(chosen);
  for (const issuers of [...cas.filter((ca) => !isChosen(ca)), ...cas.filter(isChosen)]) {
    // As for `publish`, a root's key that is away is no news. A token is never tried with another key's PIN.
    if (!isChosen(issuers) && (!issuers.all.some(hasKey) || tokensOf(issuers).length > 0)) continue;
    try {
      if (!hasKey(issuers.current) && isChosen(issuers))
        throw new CertwrightError("CONFIG", `its key is not at ${issuers.current.keyReference}`);
      for (const uri of tokensOf(issuers)) assertSystemModule(uri, occasion.folder);
      const keyring = await Keyring.open(issuers, occasion.operator, isChosen(issuers) ? occasion.signers : []);
      const crls = await new CaCrls(keyring).publish().finally(() => keyring.close());
      publication.published.push(
        ...crls.map(({ issuer, path }) => ({ issuer: nameOfCa(issuer.certificate), file: path })),
      );
    } catch (error) {
      if (!(error instanceof CertwrightError)) throw error;
      // The `publish` that finishes the chosen CA's work also does its root's.
      if (error.code !== "PASSWORD" || issuers.section.name !== root?.section.name)
        publication.unpublished.push({ section: issuers.section.name, reason: error.message });
    }
  }
  return publication;
}

function tokensOf({ all }: Issuers): string[] {
  return all.map(({ keyReference = "" }) => keyReference).filter(isTokenUri);
}

/** A module is code. A backup may name one that the system has installed, and none that it could have brought along. */
function assertSystemModule(text: string, folder: string): void {
  const uri = parseTokenUri(text);
  if (uri["module-path"] === undefined) return;
  const path = modulePathOf(uri);
  const isSystems =
    isAbsolute(path) && pathIn(folder, path) === undefined && statSync(path, { throwIfNoEntry: false })?.uid === 0;
  if (!isSystems)
    throw new CertwrightError(
      "TOKEN",
      `its PKCS#11 module, ${path}, is not the system's, so check that it is the right one`,
    );
}
