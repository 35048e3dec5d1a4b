// Keeps one issuer's CRLs current for a server. They are stored, so that every server gives the same ones and a restart uses no number.
import { createHash, hash } from "node:crypto";
import { crlNumberOf, isCrlOf } from "../../authority/delta-crl.js";
import { Turns } from "../../base/turns.js";
import { dateOf } from "../../der/time.js";
import type { Database } from "../../ledger/sql/database.js";
import { formatRow } from "../../ledger/text/row.js";
import { type Crl, parseCrl } from "../../pki/crl.js";
import type { Issuer } from "../issuers/issuer.js";
import type { OpenCa } from "../open-ca.js";
import { whilePublishing } from "./publisher.js";

type Kind = "full" | "base" | "next-base" | "delta";

interface Kept {
  readonly crl: Crl;
  /** What it was made from. A CRL is stale when that has changed. */
  readonly madeFrom: string;
}

export class CrlKeeper {
  readonly #turns = new Turns();
  readonly #kept = new Map<Kind, Kept>();
  /** A digest of how CRLs are made. Stored ones do not outlast a change to it. */
  readonly #settings: string;
  #revocations = { revision: undefined as string | undefined, digest: "" };

  constructor(
    private readonly ca: OpenCa,
    readonly issuer: Issuer,
    private readonly state: Database,
    private readonly onMade: (crl: Crl) => void,
  ) {
    const { section, scheme } = ca;
    const values = ["default_crl_days", "default_crl_hours", "crl_extensions"].map(
      (key) => section.setting(key)?.value,
    );
    const extensions = section
      .profile("crl_extensions", undefined)
      ?.apply({ kind: "crl", issuer: issuer.certificate, existing: [] });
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
      const madeFrom = `${crlNumberOf(base)} ${crlNumberOf(full)}`;
      return this.#keep("delta", madeFrom, 0.5, () => this.ca.crls.make(this.issuer, { base }));
    });
  }

  /** For those who read the CA's CRL files, if it has any. Another server may have made the CRL. */
  refreshFiles(): Promise<void> {
    return this.#turns.take(async () => {
      const crl = await this.#full();
      await whilePublishing(this.ca.issuers, async () => {
        // A command may have come in between, and has then written the files itself.
        if ((await this.#look()).last?.der.equals(crl.der))
          await this.ca.crls.outlets.deliver(this.issuer, crl, { onlyExisting: true });
      });
    });
  }

  async #full(): Promise<Crl> {
    const { madeFrom, last } = await this.#look();
    // Whatever has been published since may hold a revocation that the ledger has lost.
    const isLast = (kept: Crl): boolean => last?.signature.bytes.equals(kept.signature.bytes) === true;
    const make = async (): Promise<Crl> => {
      const crl = await this.ca.crls.make(this.issuer);
      this.onMade(crl);
      return crl;
    };
    const crl = await this.#keep("full", madeFrom, 0.5, make, isLast);
    if (crlNumberOf(crl) !== undefined) await this.#keepBase(crl);
    return crl;
  }

  /**
   * A delta serves whoever has its base or a later CRL (RFC 5280 §5.2.4). So a CRL becomes the base only once it has
   * expired, when no client has an earlier one that is still valid.
   */
  async #keepBase(full: Crl): Promise<void> {
    const previous = this.#kept.get("next-base") ?? (await this.#stored("next-base"));
    const next = await this.#keep("next-base", this.#settings, 1, async () => full);
    const base = previous?.madeFrom === this.#settings && this.#ageOf(previous.crl) >= 0 ? previous.crl : next;
    const madeFrom = `${this.#settings} ${crlNumberOf(next)}`;
    await this.#keep("base", madeFrom, Infinity, async () => base);
  }

  /** `usableFor` is the part of its lifetime for which a CRL is kept. One from a clock that ran ahead is never kept. */
  async #keep(
    kind: Kind,
    madeFrom: string,
    usableFor: number,
    make: () => Promise<Crl>,
    isUsable?: (crl: Crl) => boolean,
  ): Promise<Crl> {
    const isCurrent = (kept: Kept | undefined): kept is Kept => {
      const age = kept?.madeFrom === madeFrom && isUsable?.(kept.crl) !== false ? this.#ageOf(kept.crl) : -1;
      return age >= 0 && age < usableFor;
    };
    const remembered = this.#kept.get(kind);
    if (isCurrent(remembered)) return remembered.crl;
    const stored = await this.#stored(kind);
    const kept = isCurrent(stored) ? stored : { crl: await make(), madeFrom };
    if (kept !== stored) {
      const upsert = `INSERT INTO certwright_crls (kind, made_from, content) VALUES (?, ?, ?)
        ON CONFLICT (kind) DO UPDATE SET made_from = excluded.made_from, content = excluded.content`;
      await this.state.change(upsert, this.#key(kind), madeFrom, kept.crl.der);
    }
    this.#kept.set(kind, kept);
    return kept.crl;
  }

  /** A CA's first issuer has the plain names, as in the first release. */
  #key(kind: Kind): string {
    const { all } = this.ca.issuers;
    return this.issuer === all.at(-1) ? kind : `${kind} ${this.issuer.id}`;
  }

  async #stored(kind: Kind): Promise<Kept | undefined> {
    const [row] = await this.state.select<{ made_from: string; content: Uint8Array }>(
      "SELECT made_from, content FROM certwright_crls WHERE kind = ?",
      this.#key(kind),
    );
    const crl = row && parseCrl(Buffer.from(row.content));
    return crl && isCrlOf(crl, this.issuer.certificate) ? { crl, madeFrom: row.made_from } : undefined;
  }

  #ageOf({ thisUpdate, nextUpdate = thisUpdate }: Crl): number {
    const start = dateOf(thisUpdate).getTime();
    return (this.ca.authority.now().getTime() - start) / (dateOf(nextUpdate).getTime() - start);
  }

  /** A text ledger's revision also changes with each signing, which needs no new CRL. So the revoked rows and the releases are digested. */
  #look(): Promise<{ madeFrom: string; last: Crl | undefined }> {
    return this.ca.authority.ledger.read(async (view) => {
      const revision = await view.revision();
      if (revision !== this.#revocations.revision) {
        const digest = createHash("sha256").update(`${(await view.releases()).length}`);
        for await (const batch of view.entries("revoked")) digest.update(batch.map(formatRow).join("\n").concat("\n"));
        this.#revocations = { revision, digest: digest.digest("hex") };
      }
      const { last } = await this.ca.crls.memoryOf(this.issuer).recall(view, [], revision);
      return { madeFrom: `${this.#settings} ${this.#revocations.digest}`, last };
    });
  }
}
