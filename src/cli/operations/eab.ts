import { openServerState } from "../../ca/server-state.js";
import { createBindingKey } from "../../server/acme/external-binding.js";
import { defineCommand } from "../command.js";
import { CA_OPTIONS, findCa } from "../common/find-ca.js";
import { json } from "../common/style.js";
import { usage } from "../options.js";
import { print } from "../terminal.js";

export const command = defineCommand({
  name: "eab",
  summary: "Makes a key for external account binding. It lets one ACME client register, and is shown only now.",
  operands: "create",
  example: "create --json",
  dashes: "--",
  options: { json: { help: "As JSON" }, ...CA_OPTIONS },
  async run({ options, operands }) {
    if (operands.join(" ") !== "create") throw usage("the one action is create", "as in: certwright eab create");
    const state = await openServerState(findCa(options).ledgerLocation);
    const { id, secret } = await createBindingKey(state).finally(() => state.close());
    print(options.json ? `${json({ kid: id, hmacKey: secret })}\n` : `kid: ${id}\nhmac-key: ${secret}\n`);
    return 0;
  },
});
