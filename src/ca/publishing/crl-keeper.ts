// Keeps the CRLs current. They are stored, so that every server gives the same ones and a restart uses no number.
import { createHash, hash } from "node:crypto";
import { existsSync } from "node:fs";
import { crlNumberOf, isCrlOf } from "../../authority/delta-crl.js";
import { Turns } from "../../base/turns.js";
import { dateOf } from "../../der/time.js";
import type { Database } from "../../ledger/sql/database.js";
import { formatRow } from "../../ledger/text/row.js";
import { type Crl, parseCrl } from "../../pki/crl.js";
import type { OpenCa } from "../open-ca.js";

type Kind = "full" | "base" | "next-base" | "delta";

interface Kept {
  readonly crl: Crl;
  /** What it was made from. A CRL is stale when that has changed. */
  readonly madeFrom: string;
}

export interface CrlListener {
  made(crl: Crl): void;
  served(crl: Crl): void;
}

export class CrlKeeper {
  readonly #turns = new Turns();
  readonly #kept = new Map<Kind, Kept>();
  /** A digest of how CRLs are made. Stored ones do not outlast a change to it. */
  readonly #settings: string;
  #inFile: Crl | undefined;
  #revocations = { revision: undefined as string | undefined, digest: "" };

  constructor(
    private readonly ca: OpenCa,
    private readonly state: Database,
    private readonly listener: CrlListener,
  ) {
    const { section, scheme } = ca;
    const values = ["default_crl_days", "default_crl_hours", "crl_extensions"].map(
      (key) => section.setting(key)?.value,
    );
    const extensions = section
      .profile("crl_extensions", undefined)
      ?.apply({ kind: "crl", issuer: ca.authority.certificate, existing: [] });
    this.#settings = hash("sha256", JSON.stringify([values, scheme.identifier.der, extensions]));
  }

  full(): Promise<Crl> {
    return this.#turns.take(() => this.#full());
  }

  /** Undefined without CRL numbers. */
  delta(): Promise<Crl | undefined> {
    return this.#turns.take(async () => {
      const full = await this.#full();
      const base = this.#kept.get("base")?.crl;
      if (base === undefined || crlNumberOf(full) === undefined) return undefined;
      return this.#keep("delta", `${crlNumberOf(base)} ${crlNumberOf(full)}`, 0.5, () => this.ca.crl(base));
    });
  }

  /** For those who read the CA's CRL file, if it has one. Another server may have made the CRL. */
  async refreshFile(): Promise<void> {
    const crl = await this.full();
    if (crl === this.#inFile || !existsSync(this.ca.crlPath)) return;
    await this.ca.refreshCrlFile(crl);
    this.#inFile = crl;
  }

  async #full(): Promise<Crl> {
    const { ca, listener } = this;
    const crl = await this.#keep("full", `${this.#settings} ${await this.#revocationDigest()}`, 0.5, async () => {
      const made = await ca.crl();
      listener.made(made);
      return made;
    });
    if (crlNumberOf(crl) !== undefined) await this.#keepBase(crl);
    listener.served(crl);
    return crl;
  }

  /**
   * A delta serves whoever has its base or a later CRL (RFC 5280 §5.2.4). So a CRL becomes the base only once it has
   * expired, when no client has an earlier one that is still valid.
   */
  async #keepBase(full: Crl): Promise<void> {
    const previous = this.#kept.get("next-base") ?? (await this.#stored("next-base"));
    const next = await this.#keep("next-base", this.#settings, 1, async () => full);
    const base = previous?.madeFrom === this.#settings ? previous.crl : next;
    await this.#keep("base", `${this.#settings} ${crlNumberOf(next)}`, Infinity, async () => base);
  }

  /** `usableFor` is the part of its lifetime for which a CRL is kept. */
  async #keep(kind: Kind, madeFrom: string, usableFor: number, make: () => Promise<Crl>): Promise<Crl> {
    const isCurrent = (kept: Kept | undefined): kept is Kept =>
      kept?.madeFrom === madeFrom && this.#ageOf(kept.crl) < usableFor;
    const remembered = this.#kept.get(kind);
    if (isCurrent(remembered)) return remembered.crl;
    const stored = await this.#stored(kind);
    const kept = isCurrent(stored) ? stored : { crl: await make(), madeFrom };
    if (kept !== stored) {
      const upsert = `INSERT INTO certwright_crls (kind, made_from, content) VALUES (?, ?, ?)
        ON CONFLICT (kind) DO UPDATE SET made_from = excluded.made_from, content = excluded.content`;
      await this.state.change(upsert, kind, madeFrom, kept.crl.der);
    }
    this.#kept.set(kind, kept);
    return kept.crl;
  }

  async #stored(kind: Kind): Promise<Kept | undefined> {
    const [row] = await this.state.select<{ made_from: string; content: Uint8Array }>(
      "SELECT made_from, content FROM certwright_crls WHERE kind = ?",
      kind,
    );
    const crl = row && parseCrl(Buffer.from(row.content));
    return crl && isCrlOf(crl, this.ca.authority.certificate) ? { crl, madeFrom: row.made_from } : undefined;
  }

  #ageOf({ thisUpdate, nextUpdate = thisUpdate }: Crl): number {
    const start = dateOf(thisUpdate).getTime();
    return (this.ca.authority.now().getTime() - start) / (dateOf(nextUpdate).getTime() - start);
  }

  /** Of the revoked rows and the releases. A text ledger's revision also changes with each signing, which needs no new CRL. */
  #revocationDigest(): Promise<string> {
    return this.ca.authority.ledger.read(async (view) => {
      const revision = await view.revision();
      if (revision === this.#revocations.revision) return this.#revocations.digest;
      const digest = createHash("sha256").update(`${(await view.releases()).length}`);
      for await (const batch of view.entries("revoked")) digest.update(batch.map(formatRow).join("\n").concat("\n"));
      this.#revocations = { revision, digest: digest.digest("hex") };
      return this.#revocations.digest;
    });
  }
}
