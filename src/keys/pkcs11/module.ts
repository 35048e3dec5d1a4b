// A loaded PKCS#11 module, and the queue for it. All signers of a process share it, since it is initialised only once.
import { CertwrightError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { CKF } from "./constants.js";
import { CallError, type Handle, hasStatus, ignoring } from "./cryptoki.js";
import { ModuleThread } from "./thread.js";

/** A restart ends the sessions with the module's other tokens too, so while they work it has to be rare. */
const RESTART_PAUSE_MILLISECONDS = 5000;

interface Job {
  readonly askedAt: number;
  run(): Promise<void>;
  fail(error: CertwrightError): void;
}

const loaded = new Map<string, Promise<Module>>();

export function loadModule(path: string): Promise<Module> {
  const module = loaded.get(path) ?? Module.load(path);
  loaded.set(path, module);
  module.catch(() => loaded.delete(path));
  return module;
}

export class Module {
  readonly #thread = new ModuleThread((error) => {
    this.#stall = error;
    for (const job of [this.#running, ...this.#waiting.splice(0)]) job?.fail(error);
  });
  /** Only for the work that is given to `inTurn`. */
  readonly call: ModuleThread["call"] = this.#thread.call.bind(this.#thread);
  readonly #waiting: Job[] = [];
  #running: Job | undefined;
  #stall: CertwrightError | undefined;
  /** The open sessions by their numbers. A module gives the number of a lost session to a new one. */
  readonly #sessions = new Map<string, Handle>();
  #restartedAt = Number.NEGATIVE_INFINITY;

  static async load(path: string): Promise<Module> {
    const module = new Module();
    try {
      await module.inTurn(async () => {
        await module.call("load", path);
        await module.#initialise();
      });
      return module;
    } catch (cause) {
      if (!(cause instanceof CallError)) throw cause;
      module.#thread.end();
      throw new CertwrightError("TOKEN", `cannot load the PKCS#11 module ${path}: ${cause.status}`, { cause });
    }
  }

  /** Runs `work` with the module to itself. While a call is overdue, everything fails at once. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, fail) => {
      if (this.#thread.isOverdue) throw this.#stall;
      if (this.#waiting.length >= LIMITS.tokenQueue)
        throw new CertwrightError("TOKEN", `the token is busy: ${LIMITS.tokenQueue} operations are waiting for it`);
      this.#add({ askedAt: performance.now(), run: () => work().then(resolve, fail), fail });
    });
  }

  /** For cleaning up, which no limit may turn away. */
  whenFree(run: () => Promise<void>): void {
    this.#add({ askedAt: Number.POSITIVE_INFINITY, run, fail: () => this.whenFree(run) });
  }

  async openSession(slot: Handle, flags: number): Promise<Handle> {
    const session = await this.call("C_OpenSession", slot, flags);
    this.#sessions.set(session.toString("hex"), session);
    return session;
  }

  /** False once the number may stand for another session, perhaps with another token. */
  isCurrent(session: Handle): boolean {
    return this.#sessions.get(session.toString("hex")) === session;
  }

  /** A login belongs to all sessions with a token, and ends by itself with the last of them. */
  async closeSession(session: Handle): Promise<void> {
    if (!this.isCurrent(session)) return;
    this.#sessions.delete(session.toString("hex"));
    // A token that has been pulled out has ended the session itself.
    await this.call("C_CloseSession", session).catch(() => {});
  }

  /** Some modules see a token that has come back only after they are initialised anew. Says whether it was done. */
  async restart(): Promise<boolean> {
    const isSoon = performance.now() - this.#restartedAt < RESTART_PAUSE_MILLISECONDS;
    if (isSoon && (await this.#hasLiveSession())) return false;
    this.#restartedAt = performance.now();
    if (this.#thread.ownsModule) await this.call("C_Finalize").catch(() => {});
    await this.#initialise();
    return true;
  }

  async #hasLiveSession(): Promise<boolean> {
    for (const session of this.#sessions.values())
      if (await this.call("C_GetSessionInfo", session).catch(() => undefined)) return true;
    return false;
  }

  async #initialise(): Promise<void> {
    // With locking, since a proxy module on another thread may lead into the same code.
    await this.call("C_Initialize", { flags: CKF.osLockingOk })
      .catch((error: unknown) => {
        if (!hasStatus(error, /CKR_CANT_LOCK/)) throw error;
        return this.call("C_Initialize", { flags: 0 });
      })
      .then(
        () => {
          this.#thread.ownsModule = true;
          this.#sessions.clear();
        },
        ignoring(/CKR_CRYPTOKI_ALREADY_INITIALIZED/),
      );
  }

  #add(job: Job): void {
    this.#waiting.push(job);
    if (this.#running === undefined) void this.#runWaiting();
  }

  async #runWaiting(): Promise<void> {
    const seconds = LIMITS.tokenQueueSeconds;
    for (this.#running = this.#waiting.shift(); this.#running; this.#running = this.#waiting.shift()) {
      if (performance.now() - this.#running.askedAt < seconds * 1000) await this.#running.run();
      else this.#running.fail(new CertwrightError("TOKEN", `the token has been busy for ${seconds} seconds`));
    }
  }
}
