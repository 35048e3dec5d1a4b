// Makes a CA from its backup, in a folder that holds none, and catches up with the CRLs that went out since.
import { cpSync, realpathSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { CertwrightError, malformed, type Warn, within } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { CaSection, type LedgerLocation } from "../../config/ca-section.js";
import { DEFAULT_SECTION } from "../../config/config.js";
import { loadConfig } from "../../config/load.js";
import { attempt } from "../../io/failure.js";
import { makeFolder } from "../../io/undo.js";
import { writeFiles } from "../../io/write.js";
import { isTokenUri } from "../../keys/open-signer.js";
import type { Signer } from "../../keys/signer.js";
import { ledgerName } from "../../ledger/location.js";
import { importCrlsAbove } from "../issuers/above.js";
import { hasKey, Issuers } from "../issuers/issuers.js";
import { type Operator, openKeyOf } from "../issuers/keyring.js";
import { bindLedger, readableIssuers } from "../ledger-binding.js";
import { StateFolder } from "../state-folder.js";
import type { LedgerSummary } from "./backup.js";
import { catchUp } from "./catch-up.js";
import { CONFIG, EASY_RSA_CONFIG, kindOf, type LedgerKind, SECRET_MODE } from "./format.js";
import { type CrlFile, LaterCrls } from "./later-crls.js";
import { assertRoomIn, buildFolder } from "./new-folder.js";
import {
  assertEasyRsaStaysInside,
  caSectionNames,
  FOLDER_KEYS,
  FOLDER_VARIABLE,
  PortableConfig,
  valueIfSet,
} from "./portable-config.js";
import { BackupReader } from "./reader.js";
import { type Publication, publishAll } from "./resume.js";
import { type Credentials, loadLedger, loadServerState, type Progress } from "./stored-ledger.js";
import { aimsFor, fillNewLedger, sqliteFiles } from "./target.js";

export interface RestoreOptions {
  readonly folder: string;
  readonly crls: readonly CrlFile[];
  /** As `parseDatabase` gives it. Without it, the ledger keeps its kind, but for PostgreSQL, which becomes SQLite. */
  readonly database: string | undefined;
  readonly operator: Operator;
  /** Then a wrong one stops the restore, before anything is made. */
  readonly hasPassword: boolean;
  readonly progress: Progress;
}

export interface RestoredLedger extends LedgerSummary {
  readonly was: LedgerKind;
  readonly database: string;
  /** Those that the CRLs have added to the backup's. */
  readonly laterRevocations: number;
  readonly credentials: Credentials | undefined;
}

export interface Restored extends Publication {
  readonly config: string;
  /** Undefined where it is the configuration's default CA. */
  readonly section: string | undefined;
  readonly created: string;
  readonly ledgers: readonly RestoredLedger[];
  readonly lacks: readonly string[];
}

interface RestoredCa {
  readonly section: CaSection;
  readonly state: StateFolder;
  readonly issuers: Issuers | undefined;
  readonly ledger: number | undefined;
}

export async function restoreCa(path: string, options: RestoreOptions): Promise<Restored> {
  const backup = BackupReader.open(path);
  try {
    return await new Restoration(backup, { ...options, folder: resolve(options.folder) }).run();
  } finally {
    backup.close();
  }
}

class Restoration {
  readonly #now = new Date();
  readonly #signers: Signer[] = [];
  readonly #warn: Warn;

  constructor(
    private readonly backup: BackupReader,
    private readonly options: RestoreOptions,
  ) {
    this.#warn = options.operator.warn;
  }

  async run(): Promise<Restored> {
    const { backup } = this;
    const { folder, database, operator } = this.options;
    const { section: chosen, created, lacks } = backup.manifest;
    const stored = within(backup.path, () => this.#storedConfig());
    // From here on, all its paths are known to be inside the folder, so it can be loaded as any other.
    const settings = within(backup.path, () => stored.paths(chosen));
    const config = stored.aimedAt([
      ...settings,
      { section: DEFAULT_SECTION, key: FOLDER_VARIABLE, value: folder },
      ...aimsFor(backup, stored, database, folder),
    ]);
    const paths = [...backup.files.keys(), ...settings.map(({ path }) => path)];
    assertRoomIn(folder, paths);
    const ledgers = await buildFolder(folder, { paths, elsewhere: sqliteFiles(database ?? "") }, (stage) => {
      this.#unpack(stage, config, stored);
      return this.#fill(stage);
    });

    const cas = this.#casIn(folder);
    for (const { section } of cas.filter(({ section, issuers }) => !issuers && section.name === chosen))
      explainSilence(section, this.#warn);
    const databaseOf = (name = ""): string =>
      ledgerName(cas.find(({ section }) => section.name === name)?.section.ledgerLocation.database ?? "");
    const signing = distinct(cas.filter(({ ledger }) => ledger !== undefined)).flatMap(({ issuers }) => issuers ?? []);
    return {
      config: join(folder, CONFIG),
      section: valueIfSet(config.config.get("ca", "default_ca")) === chosen ? undefined : chosen,
      created,
      ledgers: ledgers.map((ledger) => ({ ...ledger, database: databaseOf(ledger.sections[0]) })),
      lacks,
      ...(await publishAll(signing, { chosen, folder: realpathSync(folder), operator, signers: this.#signers })),
    };
  }

  #storedConfig(): PortableConfig {
    const { files, manifest } = this.backup;
    for (const [name, member] of files)
      if (name.endsWith(EASY_RSA_CONFIG))
        assertEasyRsaStaysInside(this.backup.contentsOf(member, LIMITS.configCharacters));
    const member = files.get(CONFIG);
    const config = new PortableConfig(
      member ? this.backup.contentsOf(member, LIMITS.configCharacters) : Buffer.alloc(0),
    );
    const names = caSectionNames(config.config, manifest.section);
    if (!manifest.cas.every(({ section }) => names.includes(section)))
      throw malformed("the backup lists a CA that its configuration does not have");

    return config;
  }

  #unpack(stage: string, config: PortableConfig, stored: PortableConfig): void {
    const { backup } = this;
    for (const { section } of backup.manifest.cas) {
      const key = stored.pathOf(section, "private_key");
      const folders = FOLDER_KEYS.map((name) => stored.pathOf(section, name));
      const holdsOnlyKeys = (path: string): boolean => /(?:^|\/)private$/.test(path);
      if (key && holdsOnlyKeys(dirname(key))) makeFolder(join(stage, dirname(key)), { mode: 0o700 });
      for (const path of [...folders, dirname(stored.pathOf(section, "crl") ?? "")])
        makeFolder(join(stage, path ?? ""));
    }
    for (const [name, member] of backup.files) {
      const path = join(stage, name);
      const isConfig = name === CONFIG;
      const secret = member.mode === SECRET_MODE || (isConfig && kindOf(this.options.database ?? "") === "postgres");
      makeFolder(dirname(path));
      writeFiles({ path, data: isConfig ? config.bytes : backup.piecesOf(member), secret });
    }
  }

  #sectionsIn(folder: string): CaSection[] {
    const config = loadConfig(join(folder, CONFIG));
    return this.backup.manifest.cas.map(({ section }) => new CaSection(config, section, () => {}));
  }

  #casIn(folder: string): RestoredCa[] {
    return this.#sectionsIn(folder).map((section, index) => {
      const state = StateFolder.of(section);
      return {
        section,
        state,
        issuers: readableIssuers(section, state),
        ledger: this.backup.manifest.cas[index]?.ledger,
      };
    });
  }

  /** The place of a state folder may depend on the kind of the ledger. */
  #placeStates(stage: string): void {
    const moves = this.#sectionsIn(stage).map((section, index) => ({
      from: new StateFolder(join(stage, this.backup.manifest.cas[index]?.state ?? "")),
      to: StateFolder.of(section).path,
    }));
    for (const { from, to } of moves)
      if (from.exists && from.path !== to) attempt("write", to, () => cpSync(from.path, to, { recursive: true }));
    for (const { from } of moves)
      if (!moves.some(({ to }) => to === from.path)) rmSync(from.path, { recursive: true, force: true });
  }

  async #fill(stage: string): Promise<Omit<RestoredLedger, "database">[]> {
    const { manifest } = this.backup;
    this.#placeStates(stage);
    const cas = this.#casIn(stage);
    const all = cas.flatMap(({ issuers }) => issuers ?? []);
    const later = new LaterCrls(this.options.crls, all, this.#warn);
    await this.#tryPassword(all.find(({ section }) => section.name === manifest.section));
    await later.replaceIn(manifest.crlFiles.map((name) => join(stage, name)));
    await this.#passOnForeignCrls(cas, later);
    const ledgers = [];
    // The chosen CA's ledger is the first, and may be outside the folder. Nothing that can fail comes after it.
    for (const [index, was] of [...manifest.ledgers.entries()].reverse()) {
      const sharing = cas.filter(({ ledger }) => ledger === index);
      const location = locationOf(sharing);
      const sections = sharing.map(({ section }) => section.name);
      ledgers.unshift({
        sections,
        was,
        kind: kindOf(location.database),
        ...(await this.#fillLedger(index, location, sharing, later)),
      });
    }
    return ledgers;
  }

  async #tryPassword(issuers: Issuers | undefined): Promise<void> {
    const { hasPassword, operator } = this.options;
    if (!hasPassword || !issuers || !hasKey(issuers.current) || isTokenUri(issuers.current.keyReference ?? "")) return;
    try {
      this.#signers.push(await openKeyOf(issuers.current, operator));
    } catch (error) {
      if (!(error instanceof CertwrightError)) throw error;
      if (error.code === "PASSWORD")
        throw new CertwrightError("PASSWORD", "the password does not open the CA's key in the backup", {
          cause: error,
        });
    }
  }

  /** Those of a CA above that has no ledger here, so that the server has them. */
  async #passOnForeignCrls(cas: readonly RestoredCa[], later: LaterCrls): Promise<void> {
    const own = cas.flatMap(({ issuers, ledger }) => (issuers && ledger !== undefined ? issuers.all : []));
    const handled = later.of(own.map(({ certificate }) => certificate));
    for (const { issuers } of cas) {
      const crls = later.of(issuers?.all.flatMap(({ above }) => above) ?? []).filter((crl) => !handled.includes(crl));
      if (issuers && crls.length > 0) await importCrlsAbove(issuers, crls, this.#now, this.#warn);
    }
  }

  #fillLedger(
    index: number,
    location: LedgerLocation,
    cas: readonly RestoredCa[],
    later: LaterCrls,
  ): Promise<Omit<RestoredLedger, "sections" | "was" | "kind" | "database">> {
    const { backup } = this;
    let credentials: Credentials | undefined;
    return fillNewLedger(location, {
      server: backup.has(index, "server")
        ? async (state) => {
            credentials = await loadServerState(backup, index, state, this.#now);
          }
        : undefined,
      ledger: async (transaction) => {
        const counts = await loadLedger(backup, index, transaction, this.options.progress);
        let laterRevocations = 0;
        for (const ca of distinct(cas)) {
          laterRevocations += await catchUp(transaction, ca, {
            backup,
            index,
            later,
            now: this.#now,
            warn: this.#warn,
          });
          if (kindOf(location.database) !== "text")
            await bindLedger(
              { name: ledgerName(location.database), transact: (work) => work(transaction) },
              ca.state,
              ca.issuers,
            );
        }
        backup.assertUnchanged();
        return { ...counts, laterRevocations, credentials };
      },
    });
  }
}

/** For a CA whose issuers cannot be read, such as one that waits for its certificate. */
function explainSilence(section: CaSection, warn: Warn): void {
  try {
    new Issuers(section);
  } catch (error) {
    if (!(error instanceof CertwrightError)) throw error;
    warn(`no CRL is published: ${[error.message, error.hint].filter(Boolean).join("; ")}`);
  }
}

/** Sections that differ only in what they issue are one CA. */
function distinct(cas: readonly RestoredCa[]): RestoredCa[] {
  const identityOf = ({ ledger, state, issuers }: RestoredCa): string =>
    `${ledger} ${state.path} ${issuers?.current.id}`;
  return cas.filter((ca, index) => cas.findIndex((other) => identityOf(other) === identityOf(ca)) === index);
}

/** A section that shares a ledger may lack some of its settings. */
function locationOf(cas: readonly RestoredCa[]): LedgerLocation {
  return cas
    .map(({ section }) => section.ledgerLocation)
    .reduce((first, other) => ({
      database: first.database,
      archive: first.archive ?? other.archive,
      serial: first.serial ?? other.serial,
      crlNumber: first.crlNumber ?? other.crlNumber,
    }));
}
