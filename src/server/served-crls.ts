// The CRLs that a server gives out: its issuers', which it keeps fresh, and those of the CAs above, as it finds them.
import { crlNumberOf } from "../authority/delta-crl.js";
import { type CaAbove, casAbove, revokedIn } from "../ca/issuers/above.js";
import { type Concern, concernsOf } from "../ca/issuers/concerns.js";
import { type Issuer, isSameIssuer, nameOfCa, topOf } from "../ca/issuers/issuer.js";
import type { OpenCa } from "../ca/open-ca.js";
import { CrlKeeper } from "../ca/publishing/crl-keeper.js";
import { dateOf, type Time } from "../der/time.js";
import type { Database } from "../ledger/sql/database.js";
import type { Certificate } from "../pki/certificate.js";
import type { Crl } from "../pki/crl.js";
import type { Observer } from "./observer.js";

/** Anyone may ask, so what is read from files and the whole ledger is read at most this often. */
const REUSED_MILLISECONDS = 1000;

export class ServedCrls {
  readonly #keepers: ReadonlyMap<Issuer, CrlKeeper>;
  readonly #above: () => CaAbove[];
  readonly #inUse: () => Promise<Issuer[]>;

  constructor(
    private readonly ca: OpenCa,
    state: Database,
    private readonly observer: Observer,
  ) {
    const keeperOf = (issuer: Issuer): CrlKeeper =>
      new CrlKeeper(ca, issuer, state, (crl) =>
        observer.log.info({ number: crlNumberOf(crl)?.toString(), issuer: nameOfCa(issuer.certificate) }, "made a CRL"),
      );
    this.#keepers = new Map(ca.issuers.all.map((issuer) => [issuer, keeperOf(issuer)]));
    this.#above = reused(() => casAbove(ca.issuers, ca.issuers.all, ca.authority.now()));
    this.#inUse = reused(() => ca.crls.outlets.issuersInUse());
  }

  async current(): Promise<Crl> {
    const crl = await this.#keeperOf(this.ca.issuers.current).full();
    this.#noteEnd("crl", crl.nextUpdate);
    return crl;
  }

  /** Of an issuer whose key is gone, the last one that it made. */
  async full(issuer: Issuer): Promise<Crl | undefined> {
    const { keyring, crls, authority, issuers } = this.ca;
    if (issuer === issuers.current) return this.current();
    if (keyring.isAtHand(issuer)) return this.#keeperOf(issuer).full();
    return (await authority.ledger.read((view) => crls.memoryOf(issuer).recall(view))).last;
  }

  async delta(issuer: Issuer): Promise<Crl | undefined> {
    return this.ca.keyring.isAtHand(issuer) ? this.#keeperOf(issuer).delta() : undefined;
  }

  above(ca: Certificate): Crl | undefined {
    return this.#above().find(({ certificate }) => isSameIssuer(certificate, ca))?.crl;
  }

  isRevoked(issuer: Issuer): boolean {
    return revokedIn(issuer, this.#above()) !== undefined;
  }

  /** The issuers that clients may still ask about, and that have their keys. */
  async answering(): Promise<Issuer[]> {
    return (await this.#inUse()).filter((issuer) => this.ca.keyring.isAtHand(issuer));
  }

  /** All that a client needs to check any of the CA's chains. */
  async chain(): Promise<Crl[]> {
    const crls: (Crl | undefined)[] = [];
    for (const issuer of await this.#inUse()) crls.push(await this.full(issuer));
    return [...crls, ...this.#above().map(({ crl }) => crl)].filter((crl) => crl !== undefined);
  }

  async concerns(): Promise<Concern[]> {
    return concernsOf(this.ca.issuers, await this.#inUse(), this.ca.authority.now());
  }

  /** It never fails: a read-only folder must not stop the server, and a revocation stands either way. */
  async refreshFiles(): Promise<void> {
    const report = (error: unknown): undefined => void this.observer.failure("refreshing the CRL", error);
    for (const issuer of (await this.answering().catch(report)) ?? [])
      await this.#keeperOf(issuer).refreshFiles().catch(report);
  }

  /** Sets the metrics about the CA's chain. */
  async measure(): Promise<void> {
    const { current } = this.ca.issuers;
    const { observer } = this;
    const ends = this.#above().flatMap(({ crl }) => crl?.nextUpdate ?? []);
    this.#noteEnd("ca", current.certificate.notAfter);
    this.#noteEnd("root", topOf(current).notAfter);
    this.#noteEnd("root-crl", ends.toSorted((a, b) => dateOf(a).getTime() - dateOf(b).getTime())[0]);
    observer.issuerRevoked.set(Number(this.isRevoked(current)));
    const concerns = await this.concerns();
    for (const level of ["warning", "fault"])
      observer.concerns.set({ level }, concerns.filter((one) => one.level === level).length);
  }

  #keeperOf(issuer: Issuer): CrlKeeper {
    return this.#keepers.get(issuer) as CrlKeeper;
  }

  #noteEnd(what: string, end: Time | undefined): void {
    if (end === undefined) this.observer.expiry.remove({ what });
    else this.observer.expiry.set({ what }, dateOf(end).getTime() / 1000);
  }
}

function reused<T>(compute: () => T): () => T {
  let known: { at: number; value: T } | undefined;
  return () => {
    if (known === undefined || performance.now() - known.at > REUSED_MILLISECONDS)
      known = { at: performance.now(), value: compute() };
    return known.value;
  };
}
