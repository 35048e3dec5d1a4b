// General names, and the extensions that are made of them.
import { quoted } from "../../base/text.js";
import { constructedTag } from "../../der/tags.js";
import * as der from "../../der/writer.js";
import { ExtensionId, extensionValue } from "../../pki/extension.js";
import { encodeGeneralName, encodeGeneralNames, type GeneralName, readGeneralNames } from "../../pki/general-name.js";
import { parseIpAddress } from "../../pki/ip-address.js";
import { AttributeId, attributesOf, type Name, nameAttribute, nameOfFields, withoutAttribute } from "../../pki/name.js";
import { configError } from "../config.js";
import { withoutOrdinal } from "../ordinal.js";
import { generateAsn1 } from "./asn1.js";
import {
  each,
  type Item,
  itemsOf,
  oidOf,
  requiredValue,
  type Syntax,
  sectionItems,
  withoutNumber,
  wordAmong,
} from "./items.js";
import { type Builder, issuerExtensions } from "./target.js";

const NAME_TYPES = ["DNS", "IP", "email", "URI", "RID", "dirName", "otherName"] as const;

export function generalName(item: Item, syntax: Syntax, withMask = false): GeneralName {
  if (item.value === undefined)
    throw configError(`${quoted(item.name)} has no type`, "write it as DNS:name, IP:address or email:address");
  const { value } = item;
  const type = wordAmong(withoutNumber(item.name), NAME_TYPES, "a type of name");
  if (type === "RID") return { kind: "registeredId", oid: oidOf(value, syntax) };
  if (type === "dirName") return { kind: "directory", name: nameInSection(value, syntax) };
  if (type === "IP") return { kind: "ip", bytes: addressOf(value, withMask) };
  if (type !== "otherName")
    return { kind: ({ DNS: "dns", email: "email", URI: "uri" } as const)[type], bytes: Buffer.from(value) };
  const semicolon = value.indexOf(";");
  if (semicolon < 0) throw configError("an otherName is written as OID;TYPE:value");
  return {
    kind: "other",
    oid: oidOf(value.slice(0, semicolon), syntax),
    value: generateAsn1(value.slice(semicolon + 1), syntax),
  };
}

function addressOf(text: string, withMask: boolean): Buffer {
  const parts = (withMask ? text.split("/") : [text]).map(parseIpAddress);
  const [address, mask] = parts;
  if (address && !withMask) return address;
  if (address && parts.length === 2 && mask?.length === address.length) return Buffer.concat([address, mask]);
  throw configError(`${quoted(text)} is not an IP address${withMask ? " and its mask, like 10.0.0.0/255.0.0.0" : ""}`);
}

export function nameInSection(section: string, syntax: Syntax): Name {
  const fields = each(sectionItems(section, syntax), (item) => {
    const type = withoutOrdinal(item.name);
    return {
      joinsPrevious: type.startsWith("+"),
      attribute: nameAttribute(type.replace(/^\+/, ""), requiredValue(item), syntax),
    };
  });
  return nameOfFields(fields);
}

export function generalNames(text: string, syntax: Syntax): GeneralName[] {
  return each(itemsOf(text, syntax), (item) => generalName(item, syntax));
}

export function subjectAltName(text: string, syntax: Syntax): Buffer | Builder {
  const parts = each(itemsOf(text, syntax), (item) => {
    const fromSubject = withoutNumber(item.name) === "email" && (item.value === "copy" || item.value === "move");
    return fromSubject ? (item.value as "copy" | "move") : generalName(item, syntax);
  });
  if (parts.every((part) => typeof part !== "string")) return encodeGeneralNames(parts);
  return (target) => {
    if (target.kind === "crl") throw configError("a CRL has no subject to take an e-mail address from");
    let { subject } = target;
    const names = parts.flatMap((part): GeneralName[] => {
      if (typeof part !== "string") return [part];
      const addresses = attributesOf(subject, AttributeId.emailAddress);
      if (part === "move") subject = withoutAttribute(subject, AttributeId.emailAddress);
      return addresses.map(({ value }) => ({ kind: "email", bytes: value.bytes }));
    });
    return { value: encodeGeneralNames(names), subject };
  };
}

export function issuerAltName(text: string, syntax: Syntax): Builder {
  const isCopy = ({ name, value }: Item): boolean => withoutNumber(name) === "issuer" && value === "copy";
  const parts = each(itemsOf(text, syntax), (item) => (isCopy(item) ? undefined : generalName(item, syntax)));
  return (target) => {
    const copied = (): GeneralName[] =>
      extensionValue(issuerExtensions(target), ExtensionId.subjectAltName, readGeneralNames) ?? [];
    return { value: encodeGeneralNames(parts.flatMap((part) => part ?? copied())) };
  };
}

/** Splits `OCSP;URI:...` and `permitted;DNS:...` into the word and the name. */
function labelled({ name, value }: Item): [label: string, name: Item] {
  const semicolon = name.indexOf(";");
  if (semicolon < 0) throw configError(`${quoted(name)} is not written as word;TYPE:value`);
  return [name.slice(0, semicolon), { name: name.slice(semicolon + 1), value }];
}

export function informationAccess(text: string, syntax: Syntax): Buffer {
  const descriptions = each(itemsOf(text, syntax), (item) => {
    const [method, location] = labelled(item);
    return der.sequence(der.oid(oidOf(method, syntax)), encodeGeneralName(generalName(location, syntax)));
  });
  return der.sequenceOf(descriptions);
}

export function nameConstraints(text: string, syntax: Syntax): Buffer {
  const trees = { permitted: [] as Buffer[], excluded: [] as Buffer[] };
  each(itemsOf(text, syntax), (item) => {
    // OpenSSL takes any one character after the word, and people use a dot in sections.
    const [label, base] = labelled({ ...item, name: item.name.replace(/^(permitted|excluded)./, "$1;") });
    const subtree = der.sequence(encodeGeneralName(generalName(base, syntax, true)));
    trees[wordAmong(label, ["permitted", "excluded"], "a kind of constraint")].push(subtree);
  });
  const field = (subtrees: Buffer[], number: number): der.Part =>
    subtrees.length > 0 ? der.sequenceOf(subtrees, constructedTag(number)) : undefined;
  return der.sequence(field(trees.permitted, 0), field(trees.excluded, 1));
}
