import { useEffect, useState } from "preact/hooks";
import type { Problem, Session } from "../src/server/admin/schemas.js";

export type * from "../src/server/admin/schemas.js";

/** Relative, as every URL of the console is, so that it works under a path prefix. */
export const API = "api/v1";

let csrfToken = "";

/** Hears when a request finds that the session is over. */
export const sessionEvents = new EventTarget();

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export async function call<T>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<T> {
  const headers = { "content-type": "application/json", "x-csrf-token": csrfToken };
  const response = await fetch(API + path, { method, headers, body: body && JSON.stringify(body), signal }).catch(
    () => undefined,
  );
  const answer: unknown = await response?.json().catch(() => undefined);
  if (response === undefined || answer === undefined) throw new ApiError(0, "the server does not answer");
  if (response.ok) return answer as T;
  if (response.status === 401 && path !== "/session") sessionEvents.dispatchEvent(new Event("ended"));
  throw new ApiError(response.status, (answer as Problem).detail);
}

/** Signs in with `token`, or without one takes up the session that the cookie has. */
export async function openSession(token?: string): Promise<Session> {
  const session = await (token === undefined
    ? call<Session>("GET", "/session")
    : call<Session>("POST", "/session", { token }));
  csrfToken = session.csrfToken ?? "";
  return session;
}

export interface Loaded<T> {
  /** The last answer stays while the next one loads. */
  readonly data: T | undefined;
  readonly error: ApiError | undefined;
  readonly isLoading: boolean;
  reload(): void;
}

/** Asks again whenever the path or body changes. An answer to an earlier question is dropped. */
export function useApi<T>(path: string | undefined, body?: object): Loaded<T> {
  const [attempt, setAttempt] = useState(0);
  const question = JSON.stringify([path, body, attempt]);
  const [result, setResult] = useState<{ question?: string; data?: T; error?: ApiError }>({});
  useEffect(() => {
    const controller = new AbortController();
    const settle = (outcome: typeof result): void =>
      void (controller.signal.aborted || setResult({ question, ...outcome }));
    if (path === undefined) settle({});
    else
      call<T>(body ? "POST" : "GET", path, body, controller.signal).then(
        (data) => settle({ data }),
        (error: ApiError) => settle({ error }),
      );
    return () => controller.abort();
  }, [question]);
  return {
    data: result.data,
    error: result.error,
    isLoading: result.question !== question,
    reload: () => setAttempt(attempt + 1),
  };
}
