// The columns of an entry are the fields of its row in index.txt.
export const FIELDS = ["status", "expires", "revocation", "serial", "file", "subject"] as const;
export const SELECT_ROWS = `SELECT position, ${FIELDS.join(" || '\t' || ")} AS line FROM certwright_entries`;

export interface Positioned {
  /** PostgreSQL gives a BIGINT as text. */
  readonly position: number | string;
}

export type LineRow = Positioned & { readonly line: string };
