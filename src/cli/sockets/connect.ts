import { connect } from "../../socket/connect.js";
import { explainFailure } from "../../socket/failures.js";
import { defineCommand } from "../command.js";
import { usage } from "../options.js";
import { print, warn } from "../terminal.js";
import { socketOptions, TLS_OPTIONS } from "./options.js";

export const command = defineCommand({
  name: "connect",
  summary: "Joins standard input and output to a server, whose chain and name are checked first.",
  operands: "HOST PORT",
  example: "-CAfile ca.pem -cert client.pem -key client.key localhost 4433",
  options: {
    ...TLS_OPTIONS,
    servername: { value: "NAME", help: "The name that the server's certificate has to be for, in place of HOST" },
    nohostcheck: { help: "Check the server's chain, but not its name" },
    noverify: { help: "Check nothing, so that anyone on the way can read along" },
  },
  async run({ options, operands: [host, port, extra] }) {
    if (host === undefined || port === undefined || extra !== undefined)
      throw usage("give the options, and then a host and a port");
    const settings = socketOptions(options, port);
    if (options.noverify && settings.verify !== undefined) throw usage("-noverify contradicts -verify");
    if (options.noverify) warn("the server's certificate is not checked");
    const verify = options.noverify ? false : settings.verify;
    const { stream } = await connect({
      ...settings,
      host,
      verify,
      serverName: options.nohostcheck ? false : options.servername,
    });
    try {
      // The end of the input only ends our side. The command is over when the peer's side ends.
      process.stdin.pipe(stream);
      for await (const chunk of stream) print(chunk);
      return 0;
    } catch (error) {
      throw explainFailure(error as Error, stream);
    } finally {
      process.stdin.destroy();
    }
  },
});
