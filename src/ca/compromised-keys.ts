// A renewal keeps its key, so a stolen key may be in several certificates, and its holder may ask for another.
import { CertwrightError, unlessMalformed } from "../base/errors.js";
import { Grouped } from "../base/grouped.js";
import { numberToHex } from "../base/hex.js";
import { asCertified, type PublicKey, sameKey } from "../keys/public-key.js";
import type { Ledger, LedgerEntry, LedgerView } from "../ledger/ledger.js";
import type { Certificate } from "../pki/certificate.js";
import { archivedCertificate, describeEntry } from "./listing.js";

export interface Archived {
  readonly entry: LedgerEntry;
  readonly certificate: Certificate;
}

/** Those with the same key that also have the entry's first name. Finding the rest would mean reading the whole archive. */
export async function sharingKeyWith(view: LedgerView, like: LedgerEntry, now: Date): Promise<Archived[]> {
  const { certificate: own, commonName, names, subject } = await describeEntry(view, like, now);
  const found: Archived[] = [];
  if (own === undefined) return found;
  let after: string | undefined;
  do {
    const page = await view.search({ query: commonName ?? names[0] ?? subject, now, after, limit: 5000 });
    for (const entry of page.items) {
      const certificate = await archivedCertificate(view, entry.serial);
      if (certificate && sameKey(certificate.publicKey, own.publicKey)) found.push({ entry, certificate });
    }
    after = page.next;
  } while (after !== undefined);
  return found;
}

/** For an EC key, the x coordinate: it is the same in every encoding, and whoever has the key has its mirror image too. */
function identityOf(key: PublicKey): string {
  const { type, keyBytes } = asCertified(key);
  const isWholePoint = (keyBytes[0] ?? 0) >= 4;
  return (
    type === "ec" ? keyBytes.subarray(1, isWholePoint ? (keyBytes.length + 1) / 2 : undefined) : keyBytes
  ).toString("latin1");
}

/** The keys of the certificates that are revoked for keyCompromise. No such revocation is ever taken back. */
export class CompromisedKeys {
  readonly #serialsByKey = new Map<string, bigint>();
  readonly #seen = new Set<bigint>();
  #revision: string | undefined;
  readonly #refreshes = new Grouped(async (askers: readonly undefined[]) => {
    await this.ledger.read((view) => this.#refresh(view));
    return askers;
  });

  constructor(private readonly ledger: Ledger) {}

  async assertAbsent(key: PublicKey): Promise<void> {
    await this.#refreshes.add(undefined);
    const serial = this.#serialsByKey.size === 0 ? undefined : this.#serialsByKey.get(identityOf(key));
    if (serial === undefined) return;
    throw new CertwrightError("POLICY", `the key is compromised: serial ${numberToHex(serial)} was revoked for that`, {
      hint: "use a new key",
    });
  }

  async #refresh(view: LedgerView): Promise<void> {
    const revision = await view.revision();
    if (revision === this.#revision) return;
    for await (const batch of view.entries("revoked")) {
      for (const { serial, revocation } of batch) {
        if (revocation?.reason !== "keyCompromise" || this.#seen.has(serial)) continue;
        const certificate = await archivedCertificate(view, serial);
        const identity = certificate && unlessMalformed(() => identityOf(certificate.publicKey));
        if (identity !== undefined) this.#serialsByKey.set(identity, serial);
        this.#seen.add(serial);
      }
    }
    this.#revision = revision;
  }
}
