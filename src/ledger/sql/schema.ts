import type { Privileges } from "./database.js";
import type { Schema } from "./migrations.js";

export const LEDGER_PRIVILEGES: Privileges = {
  certwright_entries: ["SELECT", "INSERT", "UPDATE"],
  certwright_archive: ["SELECT", "INSERT"],
  certwright_releases: ["SELECT", "INSERT"],
  certwright_audit: ["SELECT", "INSERT"],
  certwright_settings: ["SELECT", "INSERT", "UPDATE"],
};

export const LEDGER_SCHEMA: Schema = {
  versionTable: "certwright_schema",
  steps: [
    ({ position, bytes }) => [
      `CREATE TABLE certwright_entries (
      position ${position},
      serial TEXT NOT NULL UNIQUE,
      status TEXT NOT NULL CHECK (status IN ('V', 'R', 'E')),
      expires TEXT NOT NULL,
      revocation TEXT NOT NULL CHECK ((revocation <> '') = (status = 'R')),
      file TEXT NOT NULL,
      subject TEXT NOT NULL,
      subject_end TEXT NOT NULL,
      expires_at TEXT NOT NULL,
      search_text TEXT NOT NULL)`,
      "CREATE INDEX certwright_valid_subjects ON certwright_entries (subject_end) WHERE status = 'V'",
      "CREATE INDEX certwright_revoked ON certwright_entries (position) WHERE status = 'R'",
      `CREATE TABLE certwright_archive (position ${position}, serial TEXT NOT NULL UNIQUE, content ${bytes} NOT NULL)`,
      `CREATE TABLE certwright_releases (position ${position}, serial TEXT NOT NULL, at TEXT NOT NULL, crl_number TEXT NOT NULL)`,
      `CREATE TABLE certwright_audit (position ${position}, line TEXT NOT NULL)`,
      "CREATE TABLE certwright_settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    ],
  ],
};
