import type { ObjectNames } from "../../../der/objects.js";
import { encodePem } from "../../../der/pem.js";
import { publicKeyPem } from "../../../keys/public-key.js";
import type { Certificate } from "../../../pki/certificate.js";
import type { CertificateRequest } from "../../../pki/request.js";
import { certificateText } from "../../../text/certificate.js";
import { labelledName, parseNameOptions } from "../../../text/name.js";
import { parseTextOptions } from "../../../text/options.js";
import { modulusHex } from "../../../text/public-key.js";
import { requestText } from "../../../text/request.js";
import { joinParts, type Output } from "../../files.js";
import type { ReqOptions } from "./options.js";

type Result = Certificate | CertificateRequest;

/** What `req` writes, in OpenSSL's fixed order. With nothing to write, `-out` is left alone. */
export function printer(options: ReqOptions, objects: ObjectNames): (result: Result) => Output[] {
  const style = {
    names: parseNameOptions(options.nameopt ?? []),
    text: parseTextOptions(options.reqopt ?? []),
    objects,
  };
  return (result) => {
    const { publicKey } = result;
    const parts: (Buffer | string)[] = [];
    if (options.pubkey) parts.push(publicKeyPem(publicKey));
    if (options.text) parts.push("serial" in result ? certificateText(result, style) : requestText(result, style));
    if (options.subject) parts.push(labelledName("subject=", result.subject, style.names, objects));
    if (options.modulus) {
      const isRsa = publicKey.type === "rsa" || publicKey.type === "rsa-pss";
      parts.push(`Modulus=${isRsa ? modulusHex(publicKey) : "Wrong Algorithm type"}\n`);
    }
    if (!options.noout)
      parts.push(options.outform === "DER" ? result.der : encodePem(labelOf(result, options), result.der));
    return parts.length === 0 ? [] : [{ path: options.out, data: joinParts(parts) }];
  };
}

function labelOf(result: Result, { newhdr }: ReqOptions): string {
  if ("serial" in result) return "CERTIFICATE";
  return newhdr ? "NEW CERTIFICATE REQUEST" : "CERTIFICATE REQUEST";
}
