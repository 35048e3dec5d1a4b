import { VERSION } from "../../base/version.js";
import { defineCommand } from "../command.js";
import { print } from "../terminal.js";

export const command = defineCommand({
  name: "version",
  summary: "Prints the version in a form that scripts written for OpenSSL can parse.",
  example: "-v",
  options: { v: { help: "The version, which is also the default" } },
  async run() {
    print(`OpenSSL 3.0.0-compatible (certwright ${VERSION})\n`);
    return 0;
  },
});
