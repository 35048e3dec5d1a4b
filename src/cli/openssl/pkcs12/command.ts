import { defineCommand } from "../../command.js";
import { usage } from "../../options.js";
import { namesOf, warnUnused } from "../common-options.js";
import { EXPORT_OPTIONS, OPTIONS, READ_OPTIONS } from "./options.js";
import { pack } from "./pack.js";
import { unpack } from "./unpack.js";

export const command = defineCommand({
  name: "pkcs12",
  summary: "Packs a key and its certificates into a PKCS#12 file, or unpacks one into PEM.",
  example: "-export -in server.pem -inkey server.key -name server -out server.p12",
  options: OPTIONS,
  async run({ options, order }) {
    if (options.export) warnUnused(order, namesOf(READ_OPTIONS), "with -export");
    else warnUnused(order, namesOf(EXPORT_OPTIONS), "without -export");
    if (options.export && options.nomac) warnUnused(order, ["macalg", "macsaltlen", "pbmac1_pbkdf2"], "with -nomac");
    if (options.export && !options.pbmac1_pbkdf2) warnUnused(order, ["pbmac1_pbkdf2_md"], "without -pbmac1_pbkdf2");
    const source = options.password ?? (options.export ? options.passout : options.passin);
    if (options.twopass && source !== undefined)
      throw usage("-twopass asks for both passwords, so it takes no source for one");
    if (options.export && options.jdktrust) warnUnused(order, ["inkey"], "with -jdktrust, which leaves the key out");
    await (options.export
      ? pack(options.jdktrust ? { ...options, nokeys: true } : options, source)
      : unpack(options, source));
    return 0;
  },
});
