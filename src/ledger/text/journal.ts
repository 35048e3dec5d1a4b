// index.txt.pending: the rows, certificates and audit events of a write in progress, for the next command to finish after a crash.
import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import { numberToHex, plainHexToNumber } from "../../base/hex.js";
import { attempt } from "../../io/failure.js";
import { removeFile } from "../../io/remove.js";
import type { AuditEvent } from "../audit-chain.js";
import type { ArchivedFile } from "../ledger.js";
import { replaceFile } from "./replace.js";

export interface PendingWrite {
  /** The rows to add, with their line ends. */
  readonly rows: string;
  readonly archiveFolder: string | undefined;
  readonly files: readonly ArchivedFile[];
  /** The rows that replace others. */
  readonly changedRows: readonly string[];
  readonly events: readonly AuditEvent[];
  /** The sequence number of the audit trail's last entry before this write. */
  readonly eventsAfter: number;
}

interface StoredWrite extends Omit<PendingWrite, "files"> {
  readonly format: number;
  readonly files: readonly [serial: string, bytes: string][];
}

const FORMAT = 1;

export class Journal {
  readonly path: string;

  constructor(private readonly indexPath: string) {
    this.path = `${indexPath}.pending`;
  }

  get exists(): boolean {
    return existsSync(this.path);
  }

  begin({ archiveFolder, files, ...rest }: PendingWrite): void {
    const stored: StoredWrite = {
      format: FORMAT,
      ...rest,
      // The next command may start in another folder.
      archiveFolder: archiveFolder && resolve(archiveFolder),
      files: files.map(({ serial, bytes }) => [numberToHex(serial), bytes.toString("latin1")]),
    };
    const ascii = JSON.stringify(stored).replace(
      /[^ -~]/g,
      (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    replaceFile(this.path, [ascii], { keepOld: false, index: this.indexPath });
  }

  /** Needs no fsync: finishing a write a second time changes nothing. */
  end(): void {
    attempt("remove", this.path, () => removeFile(this.path));
  }

  read(): PendingWrite {
    const text = attempt("read", this.path, () => readFileSync(this.path, "utf8"));
    try {
      const { format, files, ...rest } = JSON.parse(text) as StoredWrite;
      if (format !== FORMAT || typeof rest.rows !== "string") throw new Error(`format ${format}`);
      const decoded = files.map(([serial, bytes]) => ({
        serial: plainHexToNumber(serial),
        bytes: Buffer.from(bytes, "latin1"),
      }));
      return { ...rest, files: decoded };
    } catch (cause) {
      throw new CertwrightError("LEDGER", "the record of an interrupted write cannot be read", {
        at: this.path,
        hint: "use the certwright that wrote it, or move it away and run certwright doctor",
        cause,
      });
    }
  }
}
