import { placed } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { standardNames } from "../../../der/objects.js";
import { readDer } from "../../../der/reader.js";
import { Tag } from "../../../der/tags.js";
import { encodePrivateKey } from "../../../keys/private-key.js";
import { certificatePem } from "../../../pki/certificate.js";
import { BagAttributeId } from "../../../pki/pkcs12/ids.js";
import { hmacName, type Mac } from "../../../pki/pkcs12/mac.js";
import { type Bag, type Pkcs12, readPkcs12 } from "../../../pki/pkcs12/read.js";
import type { RequestAttribute } from "../../../pki/request.js";
import { decodeString } from "../../../pki/strings.js";
import { labelledName, parseNameOptions } from "../../../text/name.js";
import { inputName, joinParts, readInput, writeOutputs } from "../../files.js";
import { inputPassphrase, outputPassphrase } from "../../passphrase.js";
import { note, warn } from "../../terminal.js";
import type { Pkcs12Options } from "./options.js";

export async function unpack(options: Pkcs12Options, source: string | undefined): Promise<void> {
  const passphrase = inputPassphrase(source, "", "Enter Import Password:");
  const newPassphrase = outputPassphrase(options.passout, { passin: options.passin });
  const macPassphrase = options.twopass && inputPassphrase(undefined, "", "Enter MAC Password:");
  const file = await readPkcs12(readInput(options.in), passphrase, {
    verifyMac: !options.nomacver,
    macPassphrase,
  }).catch((error: unknown) => Promise.reject(placed(error, inputName(options.in))));
  if (file.mac === undefined && !options.nomacver) warn("the file has no MAC, so nothing shows that it is unchanged");
  if (options.info) describe(file);
  if (options.noout) return;

  const bags = file.safes.flatMap((safe) => safe.bags).filter((bag) => isWanted(bag, options));
  const secret = bags.some(({ kind }) => kind === "key");
  const encryption =
    secret && !options.noenc ? { scheme: options.cipher, passphrase: await newPassphrase() } : undefined;
  const names = parseNameOptions([]);
  const parts: (Buffer | string)[] = [];
  for (const bag of bags) {
    parts.push(attributeLines("Bag Attributes", bag.attributes));
    if (bag.kind === "key")
      parts.push(attributeLines("Key Attributes", bag.keyAttributes), await encodePrivateKey(bag.key, { encryption }));
    if (bag.kind !== "certificate") continue;
    const { subject, issuer } = bag.certificate;
    parts.push(
      labelledName("subject=", subject, names),
      labelledName("issuer=", issuer, names),
      certificatePem(bag.certificate),
    );
  }
  writeOutputs({ path: options.out, data: joinParts(parts), secret });
}

function isWanted(bag: Bag, { nokeys, nocerts, clcerts, cacerts }: Pkcs12Options): boolean {
  if (bag.kind === "other") warn(`a bag of the type ${standardNames.longName(bag.type)} is left out`);
  if (bag.kind !== "certificate") return bag.kind === "key" && !nokeys;
  return !nocerts && !(bag.attributes?.some(({ oid }) => oid === BagAttributeId.localKeyId) ? cacerts : clcerts);
}

function describe({ mac, safes }: Pkcs12): void {
  for (const line of mac ? macLines(mac) : []) note(line);
  for (const { protection, bags } of safes) {
    note(protection ? `PKCS7 Encrypted data: ${protection}` : "PKCS7 Data");
    for (const bag of bags) {
      if (bag.kind === "key") note(bag.protection ? `Shrouded Keybag: ${bag.protection}` : "Key bag");
      if (bag.kind === "certificate") note("Certificate bag");
    }
  }
}

function macLines({ digest, iterations, salt, value, pbkdf2 }: Mac): string[] {
  if (pbkdf2 === undefined)
    return [`MAC: ${digest.name}, Iteration ${iterations}`, `MAC length: ${value.length}, salt length: ${salt.length}`];
  return [
    `MAC: PBMAC1 using PBKDF2, Iteration ${iterations}`,
    `Key length: ${pbkdf2.keyBytes}, Salt length: ${salt.length}`,
    `PBKDF2 PRF: ${hmacName(pbkdf2.digest)}`,
  ];
}

function attributeLines(title: string, attributes: readonly RequestAttribute[] | undefined): string {
  if (!attributes?.length) return `${title}: <${attributes ? "Empty" : "No"} Attributes>\n`;
  const line = ({ oid, values }: RequestAttribute): string =>
    `    ${standardNames.longName(oid)}: ${values.map((value) => `${valueText(value)}\n`).join("") || "<No Values>\n"}`;
  return `${title}\n${attributes.map(line).join("")}`;
}

function valueText(value: Buffer): string {
  const { tag, content } = readDer(value, (reader) => reader.element(), { ber: true });
  const bytes = tag === Tag.bitString ? content.subarray(1) : content;
  if (tag === Tag.octetString || tag === Tag.bitString)
    return bytes.toString("hex").toUpperCase().replace(/../g, "$& ");
  const text = tag === Tag.bmpString || tag === Tag.utf8String ? decodeString({ tag, bytes }) : undefined;
  return text === undefined ? `<Unsupported tag ${tag & 0x1f}>` : printable(text.replace(/\0$/, ""));
}
