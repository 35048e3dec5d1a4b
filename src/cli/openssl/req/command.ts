import { findConfig } from "../../../config/load.js";
import { ReqSection } from "../../../config/req-section.js";
import { assertWritable } from "../../../io/write.js";
import { type CertificateRequest, decodeRequest } from "../../../pki/request.js";
import { defineCommand } from "../../command.js";
import { refuseUnlessDropIn } from "../../drop-in.js";
import { load, outputPath, writeOutputs } from "../../files.js";
import { note, warn } from "../../terminal.js";
import { parseName, warnUnused } from "../common-options.js";
import { certificateMaker } from "./certificate.js";
import { obtainKey, passphraseSource } from "./key.js";
import { OPTIONS, type ReqArguments } from "./options.js";
import { printer } from "./output.js";
import { renamed, requestMaker, verifyRequest } from "./request.js";

export const command = defineCommand({
  name: "req",
  summary: "Makes, shows and checks certificate requests, and makes self-signed certificates.",
  example: "-newkey rsa:2048 -noenc -keyout server.key -subj /CN=server.example -out server.csr",
  options: OPTIONS,
  async run(given) {
    const { options } = given;
    const { isNew, makesCertificate } = modeOf(given);
    const config = findConfig(options.config, { warn });
    if (options.verbose) note(`Using configuration from ${config.name}`);
    const section = new ReqSection(config, options.section, warn, refuseUnlessDropIn);

    // Whatever can be found wrong is found before a key is made or a question asked.
    const subject = options.subj === undefined ? undefined : parseName(options.subj, section.nameStyle);
    const print = printer(options, config.objects);
    const passphrase = passphraseSource(section, options);
    const makeRequest = isNew && !makesCertificate ? requestMaker(section, given) : undefined;
    const makeCertificate = makesCertificate ? certificateMaker(section, options, passphrase) : undefined;
    assertWritable(outputPath(options.out));

    const key = await obtainKey(section, given, passphrase, isNew);
    try {
      let request: CertificateRequest | undefined = isNew ? undefined : load(options.in, decodeRequest);
      if (makeRequest && key) request = await makeRequest(key.signer, subject);
      else if (request && subject && !makesCertificate)
        request = await renamed(request, subject, key?.signer, section, options);
      if (request && options.verify) verifyRequest(request, makesCertificate ? undefined : key?.signer, options);
      const result = makeCertificate ? await makeCertificate(key?.signer, subject, request) : request;
      writeOutputs(...(key?.output ?? []), ...(result ? print(result) : []));
      return 0;
    } finally {
      key?.signer.close?.();
    }
  },
});

/** What this run does. Options that belong to something else get a warning. */
function modeOf({ options, order }: ReqArguments): { isNew: boolean; makesCertificate: boolean } {
  const makesCertificate = options.x509 === true || options.x509v1 === true || options.CA !== undefined;
  const asksForNew = options.new === true || options.newkey !== undefined || options.precert === true;
  const isNew = asksForNew || (makesCertificate && options.in === undefined);
  const signs = isNew || makesCertificate || (options.subj !== undefined && options.key !== undefined);

  if (isNew) warnUnused(order, ["in", "inform", "copy_extensions"], "when a new request or certificate is made");
  if (isNew && makesCertificate) warnUnused(order, ["verify"], "when there is no request");
  if (makesCertificate) warnUnused(order, ["reqexts", "newhdr", "asn1-kludge"], "on a certificate");
  else
    warnUnused(
      order,
      ["days", "not_before", "not_after", "set_serial", "extensions", "precert"],
      "on a request; -x509 makes a certificate",
    );
  if (!isNew && !makesCertificate) {
    warnUnused(order, ["reqexts", "addext", "asn1-kludge", "copy_extensions"], "on a request that is only read");
  }
  if (!signs) warnUnused(order, ["digest", "sigopt"], "when nothing is signed");
  if (options.CA === undefined) warnUnused(order, ["CAkey"], "without -CA");
  if (!options.text) warnUnused(order, ["reqopt"], "without -text");
  if (!options.text && !options.subject) warnUnused(order, ["nameopt"], "without -text or -subject");
  return { isNew, makesCertificate };
}
