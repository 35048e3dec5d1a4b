import { standardNames } from "../../../der/objects.js";
import type { Extension } from "../../../pki/extension.js";

/** The extensions that `-ext` names, and all of them without it. Each goes by its short name, or by its OID if it has none. */
export function chosenExtensions(extensions: readonly Extension[], list: string | undefined): readonly Extension[] {
  if (list === undefined) return extensions;
  const names = namesIn(list);
  return extensions.filter(({ oid }) => names.includes(standardNames.shortName(oid)));
}

function namesIn(list: string): string[] {
  return list.split(/[\s,]+/).filter((name) => name !== "");
}
