import { hash } from "node:crypto";
import { CertwrightError } from "../base/errors.js";
import { Grouped } from "../base/grouped.js";
import type { OpenCa } from "../ca/open-ca.js";
import { addSeconds, dateOf } from "../der/time.js";
import { DIGESTS } from "../keys/algorithms.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import {
  type CertificateId,
  type CertificateStatus,
  type OcspRequest,
  ocspFailure,
  parseOcspRequest,
  signOcspResponse,
} from "../pki/ocsp.js";
import type { Observer } from "./observer.js";

export interface OcspReply {
  readonly body: Buffer;
  /** For an answer that others may be given too (RFC 5019 §6.2). */
  readonly headers: Readonly<Record<string, string>>;
}

interface Signed {
  readonly reply: OcspReply;
  readonly status: CertificateStatus["kind"];
  readonly serials: readonly bigint[];
  readonly madeAt: number;
  /** It is given again only while the ledger is as it was. */
  readonly revision: string;
}

/** What is known of the ledger as of one revision. */
interface Snapshot {
  readonly revision: string;
  readonly entries: Map<bigint, LedgerEntry>;
}

/** RFC 5019 clients keep an answer this long, so it bounds how late they learn of a revocation. */
const VALID_SECONDS = 4 * 3600;
const REUSED_MILLISECONDS = 60_000;
const MOST_CACHED = 20_000;
const LONGEST_CACHED_REQUEST = 256;
const NO_CACHE = { "cache-control": "no-store" };

export class OcspResponder {
  /** The hashes of the CA's name and key, joined, by the digest's OID. */
  readonly #issuerHashes: ReadonlyMap<string, Buffer>;
  readonly #replies = new Map<string, Signed>();
  #snapshot: Snapshot = { revision: "", entries: new Map() };
  /** Requests that arrive together share one look at the ledger, which starts after the last of them came. */
  readonly #looks = new Grouped(async (asked: readonly (readonly bigint[])[]) => {
    const snapshot = await this.#look(asked.flat());
    return asked.map(() => snapshot);
  });

  constructor(
    private readonly ca: OpenCa,
    private readonly observer: Observer,
  ) {
    const { subject, publicKey } = ca.authority.certificate;
    const hashes = (name: string): Buffer =>
      Buffer.concat([subject.der, publicKey.keyBytes].map((bytes) => hash(name, bytes, "buffer")));
    this.#issuerHashes = new Map(
      DIGESTS.filter(({ name }) => /^sha\d+$/.test(name)).map(({ oid, name }) => [oid, hashes(name)]),
    );
  }

  async answer(bytes: Buffer): Promise<OcspReply> {
    try {
      const key = bytes.toString("latin1");
      const known = this.#replies.get(key);
      const isRecent = known !== undefined && Date.now() - known.madeAt < REUSED_MILLISECONDS;
      if (isRecent && (await this.#looks.add(known.serials)).revision === known.revision)
        return this.#counted(known.status, known.reply);

      const request = decoded(bytes);
      if (request === undefined) return this.#failure("malformedRequest");
      if (!request.ids.every((id) => this.#isOurs(id))) return this.#failure("unauthorized");
      const signed = await this.#sign(request);
      if (this.#replies.size >= MOST_CACHED) this.#replies.clear();
      if (signed.reply.headers !== NO_CACHE && bytes.length <= LONGEST_CACHED_REQUEST) this.#replies.set(key, signed);
      return this.#counted(signed.status, signed.reply);
    } catch (error) {
      this.observer.failure("OCSP", error);
      return this.#failure("tryLater");
    }
  }

  #look(wanted: readonly bigint[]): Promise<Snapshot> {
    return this.ca.authority.ledger.read(async (view) => {
      const revision = await view.revision();
      const isCurrent = revision === this.#snapshot.revision && this.#snapshot.entries.size < MOST_CACHED;
      if (!isCurrent) this.#snapshot = { revision, entries: new Map() };
      const { entries } = this.#snapshot;
      const serials = wanted.filter((serial) => serial >= 0n && !entries.has(serial));
      for (const entry of serials.length === 0 ? [] : await view.find({ serials })) {
        // Where a damaged index has a serial twice, the revoked row is the one to believe.
        if (entries.get(entry.serial)?.status !== "revoked") entries.set(entry.serial, entry);
      }
      return this.#snapshot;
    });
  }

  async #sign({ ids, nonce }: OcspRequest): Promise<Signed> {
    const { certificate, signer, now } = this.ca.authority;
    const serials = ids.map(({ serial }) => serial);
    const { revision, entries } = await this.#looks.add(serials);
    const statuses = ids.map((id) => [id, statusOf(entries.get(id.serial))] as const);
    const thisUpdate = now();
    const nextUpdate = addSeconds(thisUpdate, VALID_SECONDS);
    const body = await signOcspResponse(
      { statuses, nonce, thisUpdate, nextUpdate },
      certificate,
      signer,
      this.ca.scheme,
    );
    // "Unknown" is not kept, since the serial may be issued a moment later.
    const isShared = nonce === undefined && statuses.every(([, { kind }]) => kind !== "unknown");
    const headers = isShared
      ? {
          "cache-control": `max-age=${REUSED_MILLISECONDS / 1000}, public, no-transform, must-revalidate`,
          etag: `"${hash("sha1", body)}"`,
          "last-modified": thisUpdate.toUTCString(),
          expires: nextUpdate.toUTCString(),
        }
      : NO_CACHE;
    return {
      reply: { body, headers },
      status: statuses[0]?.[1].kind ?? "unknown",
      serials,
      madeAt: Date.now(),
      revision,
    };
  }

  #isOurs({ digest, issuerNameHash, issuerKeyHash }: CertificateId): boolean {
    return this.#issuerHashes.get(digest)?.equals(Buffer.concat([issuerNameHash, issuerKeyHash])) === true;
  }

  #failure(status: Parameters<typeof ocspFailure>[0]): OcspReply {
    return this.#counted(status, { body: ocspFailure(status), headers: NO_CACHE });
  }

  #counted(status: string, reply: OcspReply): OcspReply {
    this.observer.ocsp.inc({ status });
    return reply;
  }
}

function decoded(bytes: Buffer): OcspRequest | undefined {
  try {
    return parseOcspRequest(bytes);
  } catch (error) {
    if (error instanceof CertwrightError) return undefined;
    throw error;
  }
}

/** RFC 6960 §2.2: "good" says only that it is issued and not revoked. Expiry is the client's to check. */
function statusOf(entry: LedgerEntry | undefined): CertificateStatus {
  if (entry?.revocation === undefined) return { kind: entry ? "good" : "unknown" };
  const { at, reason } = entry.revocation;
  return { kind: "revoked", at: dateOf(at), reason: reason === "removeFromCRL" ? undefined : reason };
}
