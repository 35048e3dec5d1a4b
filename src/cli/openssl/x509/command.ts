import { encodePem } from "../../../der/pem.js";
import { assertWritable } from "../../../io/write.js";
import { parseCertificate } from "../../../pki/certificate.js";
import { parseNameOptions } from "../../../text/name.js";
import { parseTextOptions } from "../../../text/options.js";
import { defineCommand } from "../../command.js";
import { joinParts, loadAsync, outputPath, writeOutputs } from "../../files.js";
import { inputPassphrase } from "../../passphrase.js";
import { withBadSignature } from "../print-options.js";
import { expiresWithin, matchLines } from "./checks.js";
import { facts } from "./facts.js";
import { checkMode } from "./mode.js";
import { OPTIONS, type X509Options } from "./options.js";
import type { Made } from "./sign.js";
import { changedTrust, decodeWithTrust, pemWithTrust } from "./trust.js";

export const command = defineCommand({
  name: "x509",
  summary: "Shows, converts and checks certificates, and signs them without keeping a record.",
  example: "-in server.pem -noout -subject -dates -ext subjectAltName",
  options: OPTIONS,
  async run(given) {
    const { options } = given;
    const { signs } = checkMode(given);
    const names = parseNameOptions(options.nameopt ?? []);
    const text = parseTextOptions(options.certopt ?? []);
    const passphrase = inputPassphrase(options.passin, options.key ?? options.CAkey ?? options.CA ?? "the input");
    const input =
      options.req || options.new
        ? undefined
        : await loadAsync(options.in, (bytes) => decodeWithTrust(bytes, passphrase));
    if (signs) assertWritable(outputPath(options.out));
    const made: Made =
      input !== undefined && !signs
        ? input
        : await (await import("./sign.js")).signAsAsked({ options, input: input?.certificate, names, passphrase });

    const certificate = options.badsig ? parseCertificate(withBadSignature(made.certificate.der)) : made.certificate;
    const trust = changedTrust(input?.trust, options);
    const parts = [encodedRequest(made, options), ...facts(certificate, given.order, { options, names, text, trust })];
    const expires = options.checkend === undefined ? undefined : expiresWithin(certificate, options.checkend);
    // As in OpenSSL, -checkend has the last word.
    if (expires !== undefined) parts.push(`Certificate will ${expires ? "" : "not "}expire\n`);
    else parts.push(matchLines(certificate, options));
    if (expires === undefined && !options.noout && !options.nocert && !options.x509toreq) {
      parts.push(options.outform === "DER" ? certificate.der : pemWithTrust(certificate, trust, options));
    }
    writeOutputs({ path: options.out, data: joinParts(parts) });
    return expires ? 1 : 0;
  },
});

function encodedRequest({ request }: Made, { noout, outform }: X509Options): Buffer | string {
  if (request === undefined || noout) return "";
  return outform === "DER" ? request.der : encodePem("CERTIFICATE REQUEST", request.der);
}
