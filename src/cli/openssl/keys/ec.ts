import { NULL } from "../../../der/writer.js";
import { defineCommand } from "../../command.js";
import { joinParts, writeOutputs } from "../../files.js";
import { note } from "../../terminal.js";
import { assertConsistent, CONVERT_OPTIONS, inFormat, keyReader, keyText } from "./convert.js";
import { EC_FORM_OPTIONS, inEcForm, publicInEcForm } from "./ec-form.js";
import { keyWriter } from "./options.js";

export const command = defineCommand({
  name: "ec",
  summary: "Shows, checks and converts an EC key.",
  example: "-in ec.key -aes256 -out encrypted.key",
  options: {
    ...CONVERT_OPTIONS,
    param_out: { help: "Write the curve's parameters" },
    no_public: { help: "Leave the public point out of the private key" },
    ...EC_FORM_OPTIONS,
  },
  async run({ options }) {
    const { text, noout, outform, param_out } = options;
    const [read, encode] = [keyReader(options, "ec"), keyWriter(options, true)];
    note("read EC key");
    const input = await read();
    if (options.check) await assertConsistent(input).then(() => note("EC Key valid."));
    const publicKey = publicInEcForm(input.publicKey, options);
    const privateKey = input.privateKey && inEcForm(input.privateKey, options);
    const written = options.pubout || param_out || noout ? undefined : privateKey;
    const open = param_out
      ? inFormat("EC PARAMETERS", publicKey.algorithm.parameters ?? NULL, outform)
      : inFormat("PUBLIC KEY", publicKey.der, outform);
    if (!noout) note("writing EC key");
    const parts = [text ? keyText({ privateKey, publicKey }) : "", written ? await encode(written) : noout ? "" : open];
    writeOutputs({
      path: options.out,
      data: joinParts(parts),
      secret: written !== undefined || (text && privateKey !== undefined),
    });
    return 0;
  },
});
