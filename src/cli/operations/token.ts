import { printable, quoted } from "../../base/text.js";
import { openCaLedger } from "../../ca/ledger-binding.js";
import { openServerState, readServerState } from "../../ca/server-state.js";
import type { Ledger } from "../../ledger/ledger.js";
import type { Database } from "../../ledger/sql/database.js";
import { ROLES, Tokens, tokenStatus } from "../../server/admin/tokens.js";
import { defineCommand } from "../command.js";
import { parseDuration } from "../common/duration.js";
import { CA_OPTIONS, findCa } from "../common/find-ca.js";
import { coloured, json } from "../common/style.js";
import { type Options, oneOf, usage } from "../options.js";
import { note, print, warn } from "../terminal.js";

const OPTIONS = {
  name: { value: "NAME", help: "Whose token it is. The audit trail shows this" },
  role: {
    value: "ROLE",
    help: "For create: viewer, who only looks, or operator, who also signs and revokes",
    parse: oneOf(...ROLES),
  },
  expires: {
    value: "TIME",
    help: "For create: how long it lasts, such as 90d; by default until it is revoked",
    parse: parseDuration,
  },
  json: { help: "For list: as JSON" },
  ...CA_OPTIONS,
} as const;

type Given = Options<typeof OPTIONS>;

export const command = defineCommand({
  name: "token",
  summary:
    "Makes, lists and revokes the tokens that open the console and the API. A token is shown only when it is made.",
  operands: "create | list | revoke NAME",
  example: "create --name deploy --role operator --expires 90d",
  dashes: "--",
  options: OPTIONS,
  async run({ options, operands: [action, ...names], order }) {
    const act = action === "list" ? undefined : changeOf(action, { ...options, name: options.name ?? names[0] });
    if (names.length > (options.name === undefined ? 1 : 0))
      throw usage("give one name; one with spaces needs quotes around it");
    const idle = order.find((option) => IDLE[action ?? ""]?.includes(option));
    if (idle !== undefined || (action === "list" && names.length > 0))
      throw usage(`token ${action} takes no ${idle ? `--${idle}` : "name"}`);
    const section = findCa(options);
    const location = section.ledgerLocation;
    const transact: Ledger["transact"] = async (work) => {
      const ledger = await openCaLedger(section);
      return ledger.transact(work).finally(() => ledger.close());
    };
    const tokensIn = (state: Database): Tokens => new Tokens(state, transact, () => new Date());
    if (act === undefined) {
      list((await readServerState(location, (state) => tokensIn(state).list())) ?? [], options.json === true);
      return 0;
    }
    const state = await openServerState(location);
    await act(tokensIn(state)).finally(() => state.close());
    return 0;
  },
});

/** The options that mean nothing for an action. */
const IDLE: Readonly<Record<string, readonly string[]>> = {
  create: ["json"],
  list: ["name", "role", "expires"],
  revoke: ["role", "expires", "json"],
};

function changeOf(action: string | undefined, { name, role, expires }: Given): (tokens: Tokens) => Promise<void> {
  if (action !== "create" && action !== "revoke") throw usage("say create, list or revoke");
  if (name === undefined) throw usage("say which token with --name");
  if (action === "revoke") return (tokens) => revoke(tokens, name);
  if (role === undefined) throw usage("say what it may do with --role viewer or --role operator");
  if (expires === 0) throw usage("a token has to last some time");
  return async (tokens) => {
    const token = await tokens.create(name, role, expires);
    note(`This is the ${role} token ${quoted(name)}. Only its hash is kept, so it is not shown again.`);
    print(`${token}\n`);
  };
}

async function revoke(tokens: Tokens, name: string): Promise<void> {
  await tokens.revoke(name);
  print(`Revoked the token ${quoted(name)}, and ended its sessions.\n`);
  await tokens
    .recordRevocations()
    .catch(({ message }: Error) => warn(`the audit trail gets this later, from the server: ${message}`));
}

function list(tokens: Awaited<ReturnType<Tokens["list"]>>, asJson: boolean): void {
  const rows = tokens.map((row) => {
    const { name, role, created, expires, revoked } = row;
    return { name, role, status: tokenStatus(row, new Date()), created, expires, revoked };
  });
  const lines = rows.map(
    ({ name, role, status, created, expires }) =>
      `${status.padEnd(7)}  ${role.padEnd(8)}  ${created.slice(0, 10)}  ${(expires?.slice(0, 10) ?? "never").padEnd(10)}  ${printable(name)}\n`,
  );
  if (asJson) print(`${json(rows)}\n`);
  else if (rows.length === 0) note("There are no tokens.");
  else print(`${coloured("bold", "STATUS   ROLE      CREATED     EXPIRES     NAME")}\n${lines.join("")}`);
}
