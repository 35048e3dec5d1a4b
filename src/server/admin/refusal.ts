import { STATUS_CODES } from "node:http";
import { CertwrightError, type ErrorCode } from "../../base/errors.js";
import type { Problem } from "./schemas.js";

/** Other codes are the CA's own trouble, whose messages name files and hosts, and go only to the log. */
const STATUSES: Readonly<Partial<Record<ErrorCode, number>>> = {
  USAGE: 400,
  MALFORMED: 400,
  LIMIT: 400,
  UNSUPPORTED: 400,
  BAD_SIGNATURE: 400,
  POLICY: 403,
  NOT_FOUND: 404,
  CONFLICT: 409,
  DUPLICATE_SUBJECT: 409,
  LINT: 422,
};

/** What a caller is told in place of an answer, as a problem document (RFC 9457). */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(detail);
  }

  /** Undefined for a failure that is not the caller's. */
  static from(error: unknown): Refusal | undefined {
    if (!(error instanceof CertwrightError)) return error instanceof Refusal ? error : undefined;
    const status = STATUSES[error.code];
    return status === undefined ? undefined : new Refusal(status, error.code, error.message);
  }

  toJSON(): Problem {
    return { title: STATUS_CODES[this.status] ?? "", status: this.status, code: this.code, detail: this.message };
  }
}
