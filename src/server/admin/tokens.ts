// Access tokens. They are 256 random bits, so one plain hash keeps a stolen database from giving them away.
import { hash, randomBytes } from "node:crypto";
import { auditEvent } from "../../authority/audit.js";
import { CertwrightError } from "../../base/errors.js";
import { quoted } from "../../base/text.js";
import { addSeconds } from "../../der/time.js";
import type { AuditEvent } from "../../ledger/audit-chain.js";
import type { Ledger } from "../../ledger/ledger.js";
import type { Database } from "../../ledger/sql/database.js";

export const ROLES = ["viewer", "operator"] as const;

export type Role = (typeof ROLES)[number];

export interface TokenRow {
  readonly hash: string;
  readonly name: string;
  readonly role: Role;
  readonly created: string;
  readonly expires: string | null;
  readonly revoked: string | null;
}

/** The prefix lets a secret scanner recognise one. */
export function newSecret(prefix: string): string {
  return `${prefix}_${randomBytes(32).toString("base64url")}`;
}

export function hashOf(secret: string): string {
  return hash("sha256", secret);
}

export function tokenStatus({ expires, revoked }: TokenRow, now: Date): "active" | "expired" | "revoked" {
  if (revoked !== null) return "revoked";
  return expires !== null && new Date(expires) <= now ? "expired" : "active";
}

/** The audit trail is in the ledger and tokens are not. So a token is recorded before it works, and stops before that is recorded. */
export class Tokens {
  constructor(
    private readonly state: Database,
    private readonly transact: Ledger["transact"],
    private readonly now: () => Date,
  ) {}

  /** Gives the token, which is not kept. */
  async create(name: string, role: Role, lifetimeSeconds: number | undefined): Promise<string> {
    if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@-]{0,63}$/u.test(name) || name !== name.trim()) {
      throw new CertwrightError(
        "USAGE",
        `${quoted(name)} is no name for a token: use up to 64 letters, digits, spaces and ._@-`,
      );
    }
    const [token, created] = [newSecret("cwt"), this.now()];
    const expires = lifetimeSeconds === undefined ? null : addSeconds(created, lifetimeSeconds).toISOString();
    const detail = `${role}; ${expires === null ? "does not expire" : `expires ${expires}`}`;
    await this.recordRevocations();
    await this.transact(async (transaction) => {
      if (await this.#named(name)) {
        throw new CertwrightError("CONFLICT", `there is a token named ${quoted(name)} already`, {
          hint: "revoke it first, or choose another name",
        });
      }
      await transaction.write({ events: [auditEvent({ now: this.now }, "token-create", name, detail)] });
      const insert = "INSERT INTO certwright_tokens (hash, name, role, created, expires) VALUES (?, ?, ?, ?, ?)";
      await this.state.change(insert, hashOf(token), name, role, created.toISOString(), expires);
    });
    return token;
  }

  /** It needs nothing of the ledger, which may be locked or damaged just then. `recordRevocations` has to follow. */
  async revoke(name: string): Promise<void> {
    const row = await this.#named(name);
    if (row === undefined) {
      throw new CertwrightError("NOT_FOUND", `there is no token named ${quoted(name)} to revoke`, {
        hint: "certwright token list shows them",
      });
    }
    const event = auditEvent({ now: this.now }, "token-revoke", name, row.role);
    const update = "UPDATE certwright_tokens SET revoked = ?, unrecorded = ? WHERE hash = ? AND revoked IS NULL";
    await this.state.change(update, this.now().toISOString(), JSON.stringify(event), row.hash);
  }

  /** A crash in between repeats an entry, and loses none. */
  async recordRevocations(): Promise<void> {
    const query = "SELECT hash, unrecorded FROM certwright_tokens WHERE unrecorded IS NOT NULL ORDER BY revoked";
    const rows = await this.state.select<{ hash: string; unrecorded: string }>(query);
    if (rows.length === 0) return;
    await this.transact((transaction) =>
      transaction.write({ events: rows.map(({ unrecorded }) => JSON.parse(unrecorded) as AuditEvent) }),
    );
    await this.state.change(
      "UPDATE certwright_tokens SET unrecorded = NULL WHERE hash IN (?)",
      rows.map((row) => row.hash),
    );
  }

  list(): Promise<TokenRow[]> {
    return this.state.select<TokenRow>("SELECT * FROM certwright_tokens ORDER BY created, name");
  }

  /** Undefined unless it is active now. */
  async withHash(tokenHash: string): Promise<TokenRow | undefined> {
    const [row] = await this.state.select<TokenRow>("SELECT * FROM certwright_tokens WHERE hash = ?", tokenHash);
    return row && tokenStatus(row, this.now()) === "active" ? row : undefined;
  }

  async #named(name: string): Promise<TokenRow | undefined> {
    return (
      await this.state.select<TokenRow>("SELECT * FROM certwright_tokens WHERE name = ? AND revoked IS NULL", name)
    )[0];
  }
}
