import { CertwrightError } from "../base/errors.js";
import { stampOf } from "../io/stamp.js";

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
      // A file that could not be read, as for want of descriptors, may be readable for the next client.
      if (error instanceof CertwrightError && error.code === "IO") this.#stamp = "";
      onError(error);
      return previous;
    });
    return this.#value;
  }

  #currentStamp(): string {
    return this.paths.map((path) => path && stampOf(path)).join();
  }
}
