import type { KeyObject } from "node:crypto";
import { chooseScheme } from "../../keys/signature.js";
import { softwareSigner } from "../../keys/signer.js";
import { ExtensionId } from "../../pki/extension.js";
import { encodeGeneralNames, type GeneralName } from "../../pki/general-name.js";
import type { Name } from "../../pki/name.js";
import { type CertificateRequest, extensionRequest, signRequest } from "../../pki/request.js";

/** A request with names and nothing else, since the server's profile gives the rest. */
export function requestWith(key: KeyObject, subject: Name, names: readonly GeneralName[]): Promise<CertificateRequest> {
  const signer = softwareSigner(key);
  const { publicKey } = signer;
  const extensions =
    names.length === 0
      ? []
      : [{ oid: ExtensionId.subjectAltName, critical: subject.rdns.length === 0, value: encodeGeneralNames(names) }];
  return signRequest(
    { version: 1, subject, publicKey, attributes: extensionRequest(extensions) },
    signer,
    chooseScheme(publicKey),
  );
}
