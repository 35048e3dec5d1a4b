import { modulusHex } from "../../../text/public-key.js";
import { defineCommand } from "../../command.js";
import { joinParts, writeOutputs } from "../../files.js";
import { usage } from "../../options.js";
import { note } from "../../terminal.js";
import { assertConsistent, CONVERT_OPTIONS, inFormat, keyReader, keyText } from "./convert.js";
import { keyWriter } from "./options.js";

const PVK = { help: "Microsoft's PVK format", refused: "keys are written as PEM or DER" } as const;

export const command = defineCommand({
  name: "rsa",
  summary: "Shows, checks and converts an RSA key.",
  example: "-in encrypted.key -out plain.key",
  options: {
    ...CONVERT_OPTIONS,
    modulus: { help: "Print the modulus" },
    traditional: { help: "Write RSA PRIVATE KEY, not PKCS#8" },
    RSAPublicKey_in: { help: "The input is an RSA PUBLIC KEY" },
    RSAPublicKey_out: { help: "Write an RSA PUBLIC KEY" },
    "pvk-strong": PVK,
    "pvk-weak": PVK,
    "pvk-none": PVK,
  },
  async run({ options }) {
    const { text, noout, outform } = options;
    const read = keyReader({ ...options, pubin: options.pubin ?? options.RSAPublicKey_in }, "rsa");
    const encode = keyWriter(options, options.traditional);
    const input = await read();
    const { privateKey, publicKey } = input;
    if (options.check && privateKey === undefined) throw usage("only a private key can be checked");
    if (options.check) await assertConsistent(input);
    const written = options.pubout || options.RSAPublicKey_out || noout ? undefined : privateKey;
    const publicForm = options.RSAPublicKey_out
      ? inFormat("RSA PUBLIC KEY", publicKey.keyBytes, outform)
      : inFormat("PUBLIC KEY", publicKey.der, outform);
    if (!noout) note("writing RSA key");
    const parts = [
      text ? keyText(input) : "",
      options.modulus ? `Modulus=${modulusHex(publicKey)}\n` : "",
      options.check ? "RSA key ok\n" : "",
      written ? await encode(written) : noout ? "" : publicForm,
    ];
    writeOutputs({
      path: options.out,
      data: joinParts(parts),
      secret: written !== undefined || (text && privateKey !== undefined),
    });
    return 0;
  },
});
