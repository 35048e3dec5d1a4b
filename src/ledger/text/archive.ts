// new_certs_dir: a copy of each certificate, named by its serial.
import fs from "node:fs";
import { join } from "node:path";
import { CertwrightError } from "../../base/errors.js";
import { numberToHex } from "../../base/hex.js";
import { quoted } from "../../base/text.js";
import { writeAll } from "../../io/descriptor.js";
import { attempt } from "../../io/failure.js";
import { readBytes } from "../../io/read.js";
import { syncFolder } from "../../io/write.js";

import type { ArchivedFile } from "../ledger.js";

const BATCH = 1024;

export class Archive {
  constructor(readonly folder: string) {}

  get exists(): boolean {
    return fs.existsSync(this.folder);
  }

  assertRoomFor(files: readonly ArchivedFile[]): void {
    const taken = files.find(({ serial }) => this.has(serial));
    if (taken !== undefined) {
      throw new CertwrightError(
        "LEDGER",
        `${quoted(this.#path(taken.serial))} exists already, and is never overwritten`,
      );
    }
    attempt("write in", this.folder, () => fs.accessSync(`${this.folder}/.`, fs.constants.W_OK));
  }

  has(serial: bigint): boolean {
    return this.#existingPath(serial) !== undefined;
  }

  read(serial: bigint): Buffer | undefined {
    const path = this.#existingPath(serial);
    return path === undefined ? undefined : readBytes(path);
  }

  *serials(): Generator<bigint[]> {
    if (!this.exists) return;
    const folder = attempt("read", this.folder, () => fs.opendirSync(this.folder, { bufferSize: BATCH }));
    try {
      const batch: bigint[] = [];
      for (let file = folder.readSync(); file !== null; file = folder.readSync()) {
        const digits = /^([0-9A-F]+)\.pem$/i.exec(file.name)?.[1];
        const serial = digits === undefined ? undefined : BigInt(`0x${digits}`);
        // A second spelling of a serial's name must not list it twice.
        if (serial !== undefined && this.#existingPath(serial) === join(this.folder, file.name)) batch.push(serial);
        if (batch.length === BATCH) yield batch.splice(0);
      }
      if (batch.length > 0) yield batch;
    } finally {
      folder.closeSync();
    }
  }

  /** Each file appears whole, and is on disk when this returns. `assertRoomFor` comes first, under the same lock. */
  async store(files: readonly ArchivedFile[]): Promise<void> {
    const staging = join(this.folder, ".certificate.new");
    try {
      for (const { serial, bytes } of files) {
        const path = this.#path(serial);
        attempt("write", path, () => {
          fs.rmSync(staging, { force: true });
          writeDurably(staging, bytes);
          fs.renameSync(staging, path);
        });
      }
    } finally {
      fs.rmSync(staging, { force: true });
    }
    attempt("write in", this.folder, () => syncFolder(this.folder));
  }

  /** Takes back files that `store` wrote for certificates that were never released. */
  withdraw(files: readonly ArchivedFile[]): void {
    for (const { serial, bytes } of files) if (this.read(serial)?.equals(bytes)) fs.unlinkSync(this.#path(serial));
  }

  #path(serial: bigint): string {
    return join(this.folder, `${numberToHex(serial)}.pem`);
  }

  /** Other tools name the files in lower case. */
  #existingPath(serial: bigint): string | undefined {
    const lowerCase = join(this.folder, `${numberToHex(serial).toLowerCase()}.pem`);
    return [...new Set([this.#path(serial), lowerCase])].find((path) => fs.existsSync(path));
  }
}

function writeDurably(path: string, bytes: Buffer): void {
  const descriptor = fs.openSync(path, "wx");
  try {
    writeAll(descriptor, bytes);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
