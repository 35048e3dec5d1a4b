const MOST_CLIENTS = 100_000;

/** A bucket for each client, which holds a minute's worth and fills steadily. Losing it on a restart does no harm. */
export class RateLimit {
  /** When each bucket will be full again. */
  #fullAt = new Map<string, number>();
  /** What `#fullAt` was when it last grew too large. Who has not been heard from since is forgotten the next time. */
  #earlier = new Map<string, number>();

  constructor(private readonly perMinute: number) {}

  /** The seconds until `client` can afford `cost`, or 0. Nothing is taken. */
  waitFor(client: string, cost: number, now: number): number {
    // The extra millisecond is for rounding.
    return Math.max(0, Math.ceil((this.#fullAfter(client, cost, now) - now - 60_001) / 1000));
  }

  /** The seconds to wait, or 0 when the request may go ahead. */
  take(client: string, cost: number, now: number): number {
    const wait = this.waitFor(client, cost, now);
    if (wait > 0) return wait;
    this.#fullAt.set(client, this.#fullAfter(client, cost, now));
    if (this.#fullAt.size >= MOST_CLIENTS / 2) {
      this.#earlier = this.#fullAt;
      this.#fullAt = new Map();
    }
    return 0;
  }

  #fullAfter(client: string, cost: number, now: number): number {
    const fullAt = this.#fullAt.get(client) ?? this.#earlier.get(client) ?? 0;
    return Math.max(fullAt, now) + (Math.min(cost, this.perMinute) * 60_000) / this.perMinute;
  }
}
