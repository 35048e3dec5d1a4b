// Lets the signings that are waiting share one transaction, and so one flush to disk.
import { CertwrightError } from "../../base/errors.js";
import type { Certificate } from "../../pki/certificate.js";
import type { Draft } from "../draft.js";

interface Waiting {
  readonly draft: Draft;
  resolve(certificate: Certificate): void;
  reject(error: unknown): void;
}

const LARGEST_GROUP = 256;

export class IssueQueue {
  readonly #waiting: Waiting[] = [];
  #draining: Promise<void> | undefined;

  /** `issueAll` issues all of its drafts or none. */
  constructor(private readonly issueAll: (drafts: readonly Draft[]) => Promise<readonly Certificate[]>) {}

  add(draft: Draft): Promise<Certificate> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ draft, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  async idle(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    do {
      // Whoever else is ready in this turn of the event loop joins the group.
      await new Promise(setImmediate);
      await this.#issue(this.#waiting.splice(0, LARGEST_GROUP));
    } while (this.#waiting.length > 0);
    this.#draining = undefined;
  }

  async #issue(group: readonly Waiting[]): Promise<void> {
    try {
      const certificates = await this.issueAll(group.map(({ draft }) => draft));
      for (const [index, certificate] of certificates.entries()) group[index]?.resolve(certificate);
    } catch (error) {
      // This refusal is one draft's alone, and comes before anything is written. Any other would meet them all.
      const isOnesFault = error instanceof CertwrightError && error.code === "DUPLICATE_SUBJECT" && group.length > 1;
      for (const waiting of group) {
        if (isOnesFault) await this.#issue([waiting]);
        else waiting.reject(error);
      }
    }
  }
}
