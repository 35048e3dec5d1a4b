import { statSync } from "node:fs";

/** Something loaded from files, and loaded again when one of them changes. */
export class Watched<T> {
  #stamp: string;
  #value: Promise<T>;

  constructor(
    private readonly paths: readonly (string | undefined)[],
    private readonly load: () => Promise<T>,
  ) {
    this.#stamp = this.#currentStamp();
    this.#value = load();
  }

  /** If the new files cannot be loaded, as when one is half written, the last good value stays and `onError` hears why. */
  current(onError: (error: Error) => void = () => {}): Promise<T> {
    const stamp = this.#currentStamp();
    if (stamp === this.#stamp) return this.#value;
    const previous = this.#value;
    this.#stamp = stamp;
    this.#value = this.load().catch((error: Error) => {
      onError(error);
      return previous;
    });
    return this.#value;
  }

  #currentStamp(): string {
    const stampOf = (path: string): string => {
      try {
        const { ino, size, ctimeNs } = statSync(path, { bigint: true });
        return `${ino} ${size} ${ctimeNs}`;
      } catch {
        return "unreadable";
      }
    };
    return this.paths.map((path) => path && stampOf(path)).join();
  }
}
