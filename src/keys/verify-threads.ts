// Checks many signatures on other threads. Node's own pool would leave importing each key, half of the work, to this one.
import type { JsonWebKeyInput, PublicKeyInput } from "node:crypto";
import { availableParallelism } from "node:os";
import type { Worker } from "node:worker_threads";

/** The bytes are Latin-1 text, since a posted Buffer takes the whole slab that it was cut from along. */
export interface Check {
  readonly key: JsonWebKeyInput | PublicKeyInput;
  readonly digest: string | undefined;
  readonly data: string;
  readonly signature: string;
}

/** As text, so that it survives any bundler. */
const THREAD = `
const { createPublicKey, verify } = require("node:crypto");
const { parentPort } = require("node:worker_threads");
const isGood = ({ key, digest, data, signature }) => {
  try {
    return verify(digest, Buffer.from(data, "latin1"), createPublicKey(key), Buffer.from(signature, "latin1"));
  } catch {
    return false;
  }
};
parentPort.on("message", (checks) => parentPort.postMessage(checks.map(isGood)));`;

/** A thread takes as long to start as this many checks do. */
const CHECKS_BEFORE_THREADS = 200;
const LARGEST_MESSAGE = 32;
const MOST_THREADS = 3;

type Answer = (isGood: boolean) => void;

class Thread {
  readonly #worker: Worker;
  /** For each message that is under way. */
  readonly sent: (readonly Answer[])[] = [];
  hasFailed = false;

  constructor() {
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    this.#worker = new Worker(THREAD, { eval: true, execArgv: [] });
    this.#worker.on("message", (results: readonly boolean[]) => {
      for (const [index, answer] of (this.sent.shift() ?? []).entries()) answer(results[index] === true);
      if (this.sent.length === 0) this.#worker.unref();
    });
    this.#worker
      .on("error", () => {})
      .on("exit", () => {
        this.hasFailed = true;
        for (const answer of this.sent.splice(0).flat()) answer(false);
      });
    this.#worker.unref();
  }

  send(checks: readonly Check[], answers: readonly Answer[]): void {
    if (this.sent.push(answers) === 1) this.#worker.ref();
    this.#worker.postMessage(checks);
  }
}

let asked = 0;
let threads: Thread[] | undefined;
const waiting = { checks: [] as Check[], answers: [] as Answer[] };

function startThreads(): Thread[] {
  try {
    return Array.from({ length: Math.min(availableParallelism() - 1, MOST_THREADS) }, () => new Thread());
  } catch {
    // Node's permission model may forbid them.
    return [];
  }
}

function sendWaiting(): void {
  const [checks, answers] = [waiting.checks.splice(0), waiting.answers.splice(0)];
  const [leastBusy] = (threads ?? [])
    .filter(({ hasFailed }) => !hasFailed)
    .sort((a, b) => a.sent.length - b.sent.length);
  // A lone check is quicker without the journey.
  if (leastBusy === undefined || (checks.length < 2 && leastBusy.sent.length === 0))
    for (const answer of answers) answer(false);
  else if (checks.length > 0) leastBusy.send(checks, answers);
}

/** True only for a good signature. False says nothing: the caller checks it again, and so finds the reason too. */
export function isGoodOnAnotherThread(check: () => Check): Promise<boolean> {
  if (++asked < CHECKS_BEFORE_THREADS) return Promise.resolve(false);
  threads ??= startThreads();
  return new Promise((answer) => {
    const count = waiting.checks.push(check());
    waiting.answers.push(answer);
    if (count === 1) setImmediate(sendWaiting);
    else if (count === LARGEST_MESSAGE) sendWaiting();
  });
}
