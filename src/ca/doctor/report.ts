import { CertwrightError } from "../../base/errors.js";

/** In the order in which they are shown. */
export const TOPICS = [
  "configuration",
  "certificate",
  "key",
  "permissions",
  "ledger",
  "counters",
  "audit",
  "CRL",
] as const;

export type Topic = (typeof TOPICS)[number];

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

  /** Takes over another report's observations, but no "ok" about a topic on which this one has found something. */
  add({ observations }: Report): void {
    const known = new Set(this.observations.map(({ topic }) => topic));
    this.observations.push(...observations.filter(({ level, topic }) => level !== "ok" || !known.has(topic)));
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
