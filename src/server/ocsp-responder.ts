import { hash } from "node:crypto";
import type { OpenCa } from "../authority/everyday/open-ca.js";
import { CertwrightError } from "../base/errors.js";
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

/** RFC 5019 clients keep an answer this long, so it bounds how late they learn of a revocation. */
const VALID_SECONDS = 4 * 3600;
const REUSED_MILLISECONDS = 60_000;
const MOST_CACHED = 20_000;
const NO_CACHE = { "cache-control": "no-store" };

export class OcspResponder {
  /** The hashes of the CA's name and key, joined, by the digest's OID. */
  readonly #issuerHashes: ReadonlyMap<string, Buffer>;
  /** What is known as of one revision of the ledger. Each request checks that it is still the current one. */
  #cache = newCache("");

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
      const revision = await this.ca.authority.ledger.read((view) => view.revision());
      const { entries, replies } = this.#cache;
      if (revision !== this.#cache.revision || entries.size + replies.size > MOST_CACHED)
        this.#cache = newCache(revision);
      const cache = this.#cache;
      const key = bytes.toString("latin1");
      const known = cache.replies.get(key);
      if (known !== undefined && Date.now() - known.madeAt < REUSED_MILLISECONDS)
        return this.#counted(known.status, known.reply);

      const request = decoded(bytes);
      if (request === undefined) return this.#failure("malformedRequest");
      if (!request.ids.every((id) => this.#isOurs(id))) return this.#failure("unauthorized");
      const { reply, status, isShared } = await this.#sign(request, cache.entries);
      if (isShared && bytes.length <= 256) cache.replies.set(key, { reply, status, madeAt: Date.now() });
      return this.#counted(status, reply);
    } catch (error) {
      this.observer.failure("OCSP", error);
      return this.#failure("tryLater");
    }
  }

  async #sign(
    { ids, nonce }: OcspRequest,
    entries: Map<bigint, LedgerEntry>,
  ): Promise<{ reply: OcspReply; status: string; isShared: boolean }> {
    const { ledger, certificate, signer, now } = this.ca.authority;
    const serials = ids.map(({ serial }) => serial).filter((serial) => serial >= 0n && !entries.has(serial));
    for (const entry of serials.length === 0 ? [] : await ledger.read((view) => view.find({ serials }))) {
      if (entries.get(entry.serial)?.status !== "revoked") entries.set(entry.serial, entry);
    }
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
    return { reply: { body, headers }, status: statuses[0]?.[1].kind ?? "unknown", isShared };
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

interface Cache {
  readonly revision: string;
  readonly entries: Map<bigint, LedgerEntry>;
  readonly replies: Map<string, { readonly reply: OcspReply; readonly status: string; readonly madeAt: number }>;
}

function newCache(revision: string): Cache {
  return { revision, entries: new Map(), replies: new Map() };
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
