import { isatty } from "node:tty";
import { tell } from "./terminal.js";

/** A running count on standard error: in place on a terminal, and elsewhere a line for each step and every few seconds. */
export class ProgressLine {
  readonly #inPlace = isatty(2);
  #step: string | undefined;
  #shownAt = 0;

  show(step: string, count: number): void {
    const now = performance.now();
    if (step === this.#step && now - this.#shownAt < (this.#inPlace ? 100 : 5000)) return;
    const text = `${step}: ${count.toLocaleString("en")}`;
    tell(this.#inPlace ? `\r\x1b[K${text}` : `${text}\n`);
    [this.#step, this.#shownAt] = [step, now];
  }

  clear(): void {
    if (this.#inPlace && this.#step !== undefined) tell("\r\x1b[K");
  }
}
