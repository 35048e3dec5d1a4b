/** RFC 8555 §6.7, RFC 9773 §7.4 and draft-ietf-acme-profiles, each with its usual status. */
const STATUSES = {
  accountDoesNotExist: 400,
  alreadyReplaced: 409,
  alreadyRevoked: 400,
  badCSR: 400,
  badNonce: 400,
  badPublicKey: 400,
  badRevocationReason: 400,
  badSignatureAlgorithm: 400,
  compound: 400,
  connection: 400,
  dns: 400,
  externalAccountRequired: 400,
  incorrectResponse: 403,
  invalidContact: 400,
  invalidProfile: 400,
  malformed: 400,
  orderNotReady: 403,
  rateLimited: 429,
  rejectedIdentifier: 400,
  serverInternal: 500,
  tls: 400,
  unauthorized: 403,
  unsupportedContact: 400,
  unsupportedIdentifier: 400,
} as const;

interface Extras {
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  /** More members of the document. */
  readonly members?: object;
  /** For a challenge: it broke a rule of ours, and is not tried again. */
  readonly isFinal?: boolean;
}

/** A refusal that the client is told of, as a problem document (RFC 7807). */
export class Problem extends Error {
  readonly status: number;

  constructor(
    readonly type: keyof typeof STATUSES,
    detail: string,
    readonly extras: Extras = {},
  ) {
    super(detail);
    this.status = extras.status ?? STATUSES[type];
  }

  toJSON(): object {
    return {
      type: `urn:ietf:params:acme:error:${this.type}`,
      detail: this.message,
      status: this.status,
      ...this.extras.members,
    };
  }
}

/** §6.7.1: a subproblem. */
export function identifierProblem(
  type: Problem["type"],
  identifier: { type: string; value: string },
  fault: string,
): Problem {
  return new Problem(type, `${JSON.stringify(identifier.value)} ${fault}`, { members: { identifier } });
}

export function notFound(what: string): Problem {
  return new Problem("malformed", `there is no such ${what}`, { status: 404 });
}
