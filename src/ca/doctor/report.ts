import { CertwrightError } from "../../base/errors.js";

export type Topic = "configuration" | "certificate" | "key" | "permissions" | "ledger" | "counters" | "CRL" | "audit";

export interface Observation {
  readonly topic: Topic;
  /** Only a fault makes the doctor fail. */
  readonly level: "ok" | "warning" | "fault";
  readonly message: string;
  readonly hint?: string | undefined;
  /** What `--repair` does about it, if it can do anything. */
  readonly repair?: string | undefined;
}

type Details = Pick<Observation, "hint" | "repair">;

export class Report {
  readonly observations: Observation[] = [];

  get hasFaults(): boolean {
    return this.observations.some(({ level }) => level === "fault");
  }

  get repairs(): string[] {
    return this.observations.flatMap(({ repair }) => repair ?? []);
  }

  fault(topic: Topic, message: string, details?: Details): void {
    this.observations.push({ topic, level: "fault", message, ...details });
  }

  warning(topic: Topic, message: string, details?: Details): void {
    this.observations.push({ topic, level: "warning", message, ...details });
  }

  /** Says that a topic is in order, unless something has been found about it. */
  otherwiseOk(topic: Topic, message: string): void {
    if (!this.observations.some((seen) => seen.topic === topic))
      this.observations.push({ topic, level: "ok", message });
  }

  /** Runs a step whose failure is a fault, and not the end of the examination. */
  async attempt<T>(topic: Topic, step: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof CertwrightError)) throw error;
      this.fault(topic, error.at ? `${error.message} (${error.at})` : error.message, { hint: error.hint });
      return undefined;
    }
  }
}
