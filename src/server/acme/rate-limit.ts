const MOST_CLIENTS = 100_000;

/** A bucket for each client, which holds a minute's worth and fills steadily. Losing it on a restart does no harm. */
export class RateLimit {
  /** When each bucket will be full again. */
  readonly #fullAt = new Map<string, number>();

  constructor(private readonly perMinute: number) {}

  /** The seconds to wait, or 0 when the request may go ahead. */
  take(client: string, cost: number, now: number): number {
    const fullAt =
      Math.max(this.#fullAt.get(client) ?? 0, now) + (Math.min(cost, this.perMinute) * 60_000) / this.perMinute;
    if (fullAt - now > 60_000) return Math.ceil((fullAt - now - 60_000) / 1000);
    // Put last, so that the client to forget is the one not heard from for longest.
    this.#fullAt.delete(client);
    this.#fullAt.set(client, fullAt);
    if (this.#fullAt.size > MOST_CLIENTS) this.#fullAt.delete(this.#fullAt.keys().next().value ?? client);
    return 0;
  }
}
