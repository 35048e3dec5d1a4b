import { quoted } from "../../base/text.js";
import { primitiveTag, Tag } from "../../der/tags.js";
import * as der from "../../der/writer.js";
import { readBytes } from "../../io/read.js";
import { configError } from "../config.js";
import {
  each,
  hexOf,
  type Item,
  integerOf,
  itemsOf,
  oidOf,
  parseList,
  requiredValue,
  type Syntax,
  sectionItems,
  withoutNumber,
  wordAmong,
} from "./items.js";

const [CPS, USER_NOTICE] = ["1.3.6.1.5.5.7.2.1", "1.3.6.1.5.5.7.2.2"];

export function certificatePolicies(text: string, syntax: Syntax): Buffer {
  let organizationTag: number = Tag.visibleString;
  const policies = parseList(text).map(({ name, value }) => {
    if (value !== undefined)
      throw configError(`${quoted(`${name}:${value}`)} is neither a policy's identifier nor an @section`);
    if (name.startsWith("@")) return policyInSection(name.slice(1), organizationTag, syntax);
    if (name !== "ia5org") return der.sequence(der.oid(oidOf(name, syntax)));
    organizationTag = Tag.ia5String;
    return undefined;
  });
  return der.sequenceOf(policies);
}

function policyInSection(section: string, organizationTag: number, syntax: Syntax): Buffer {
  let identifier: Buffer | undefined;
  const qualifiers: Buffer[] = [];
  each(sectionItems(section, syntax), (item) => {
    const value = requiredValue(item);
    const word = wordAmong(
      withoutNumber(item.name),
      ["policyIdentifier", "CPS", "userNotice"],
      "a setting of a policy",
    );
    if (word === "policyIdentifier") identifier = der.oid(oidOf(value, syntax));
    else if (word === "CPS") qualifiers.push(der.sequence(der.oid(CPS), der.text(Tag.ia5String, value)));
    else if (value.startsWith("@"))
      qualifiers.push(der.sequence(der.oid(USER_NOTICE), notice(value.slice(1), organizationTag, syntax)));
    else throw configError("a userNotice is an @section");
  });
  if (identifier === undefined) throw configError(`the section ${quoted(section)} has no policyIdentifier`);
  return der.sequence(identifier, qualifiers.length > 0 ? der.sequenceOf(qualifiers) : undefined);
}

function notice(section: string, organizationTag: number, syntax: Syntax): Buffer {
  const parts: { explicitText?: Buffer; organization?: Buffer; noticeNumbers?: Buffer } = {};
  each(sectionItems(section, syntax), (item) => {
    const value = requiredValue(item);
    const word = wordAmong(item.name, ["explicitText", "organization", "noticeNumbers"], "a setting of a notice");
    if (word === "explicitText") parts[word] = displayText(value);
    else if (word === "organization") parts[word] = der.text(organizationTag, value);
    else parts[word] = der.sequenceOf(parseList(value).map(({ name }) => der.integer(integerOf(name))));
  });
  const { explicitText, organization, noticeNumbers } = parts;
  if (noticeNumbers && !organization) throw configError("noticeNumbers need an organization");
  return der.sequence(organization && der.sequence(organization, noticeNumbers ?? der.sequence()), explicitText);
}

/** After `BMP:`, OpenSSL tags the bytes as they are and converts nothing. */
function displayText(value: string): Buffer {
  const [prefix = "", utf8, bmp] = /^(?:(UTF8(?:String)?)|(BMP(?:STRING)?)|VISIBLE(?:STRING)?):/.exec(value) ?? [];
  return der.text(utf8 ? Tag.utf8String : bmp ? Tag.bmpString : Tag.visibleString, value.slice(prefix.length));
}

export function policyConstraints(text: string, syntax: Syntax): Buffer {
  const names = ["requireExplicitPolicy", "inhibitPolicyMapping"] as const;
  const fields: der.Part[] = [undefined, undefined];
  each(itemsOf(text, syntax), (item) => {
    const place = names.indexOf(wordAmong(item.name, names, "a policy constraint"));
    fields[place] = der.integer(integerOf(requiredValue(item)), primitiveTag(place));
  });
  return der.sequenceOf(fields);
}

export function policyMappings(text: string, syntax: Syntax): Buffer {
  const pair = (item: Item): Buffer =>
    der.sequence(der.oid(oidOf(item.name, syntax)), der.oid(oidOf(requiredValue(item), syntax)));
  return der.sequenceOf(each(itemsOf(text, syntax), pair));
}

/** RFC 3820 §3.8.2: "inherit all" and "independent" leave nothing for a policy to say. */
const LANGUAGES_WITHOUT_POLICY = ["1.3.6.1.5.5.7.21.1", "1.3.6.1.5.5.7.21.2"];

export function proxyCertInfo(text: string, syntax: Syntax): Buffer {
  const items = parseList(text).flatMap((item) =>
    item.name.startsWith("@") ? sectionItems(item.name.slice(1), syntax) : [item],
  );
  const parts: { language?: string; pathLength?: Buffer; policy: Buffer[] } = { policy: [] };
  each(items, (item) => {
    const value = requiredValue(item);
    const word = wordAmong(item.name, ["language", "pathlen", "policy"], "a setting of proxyCertInfo");
    if (word === "language") parts.language = oidOf(value, syntax);
    else if (word === "pathlen") parts.pathLength = der.integer(integerOf(value));
    else parts.policy.push(policyBytes(value));
  });
  const { language, pathLength, policy } = parts;
  if (language === undefined) throw configError("proxyCertInfo needs a language");
  if (policy.length > 0 && LANGUAGES_WITHOUT_POLICY.includes(language))
    throw configError("that language takes no policy");
  return der.sequence(
    pathLength,
    der.sequence(der.oid(language), policy.length > 0 ? der.element(Tag.octetString, policy) : undefined),
  );
}

function policyBytes(value: string): Buffer {
  const [, kind, rest = ""] = /^(hex|file|text):(.*)$/s.exec(value) ?? [];
  if (kind === undefined) throw configError("a proxy's policy starts with text:, hex: or file:");
  return kind === "hex" ? hexOf(rest) : kind === "file" ? readBytes(rest) : Buffer.from(rest);
}
