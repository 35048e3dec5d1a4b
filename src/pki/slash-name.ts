// The `/C=GB/O=Example/CN=host` form of a name: what `-subj` takes and what the index holds.
import { alwaysRefuse, CertwrightError, type Warn } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { type ObjectNames, standardNames } from "../der/objects.js";
import {
  type Name,
  type NameAttribute,
  type NameField,
  type NameStyle,
  nameAttribute,
  nameOfFields,
  unknownAttributeType,
} from "./name.js";
import { valueOctets } from "./strings.js";

const FORM = "write it as /type=value/type=value, and put a backslash before a / or + inside a value";

export function parseSlashName(subject: string, style: NameStyle = {}, warn?: Warn, refuse = alwaysRefuse): Name {
  const parsed: NameField[] = [];
  let joinsPrevious = false;
  const field = /([^=]*)=((?:[^\\/+]|\\.)*)([/+]|$)/sy;
  const fields = withoutLeadingSlash(subject);
  while (field.lastIndex < fields.length) {
    const rest = fields.slice(field.lastIndex);
    const [, type, escaped = "", separator] = field.exec(fields) ?? [];
    if (type === undefined) {
      const fault = rest.includes("=") ? "ends in a lone backslash" : `has no "=" after ${quoted(rest)}`;
      throw new CertwrightError("USAGE", `the name ${quoted(subject)} ${fault}`, { hint: FORM });
    }
    if (escaped === "") {
      warn?.(`${quoted(type)} has no value, so it is left out of the name`);
    } else if ((style.objects ?? standardNames).oidOf(type) === undefined) {
      refuse(unknownAttributeType(type), "it is left out of the name");
    } else {
      parsed.push({ attribute: nameAttribute(type, escaped.replace(/\\(.)/gs, "$1"), style), joinsPrevious });
    }
    joinsPrevious = separator === "+";
  }
  return nameOfFields(parsed);
}

function withoutLeadingSlash(subject: string): string {
  // Git Bash leaves an argument alone when it starts with two slashes, and people then part the fields with `\`.
  if (subject.startsWith("//")) return subject.slice(2).replace(/(?<!\\)\\(?=[A-Za-z]+=)/g, "/");
  if (subject.startsWith("/")) return subject.slice(1);
  const hint = /^[A-Za-z]:[\\/]/.test(subject)
    ? "Git Bash turned the name into a path: set MSYS_NO_PATHCONV=1, or start the name with //"
    : FORM;
  throw new CertwrightError("USAGE", `the name ${quoted(subject)} does not start with "/"`, { hint });
}

/** Always printable ASCII: any other byte becomes `\xHH`, so a name cannot break a row or drive a terminal. */
export function formatSlashName(name: Name, objects: ObjectNames = standardNames): string {
  const format = ({ oid, value }: NameAttribute): string =>
    `${objects.shortName(oid)}=${valueOctets(value)
      .toString("latin1")
      .replace(/[/+]|[^ -~]/g, escapeByte)}`;
  return name.rdns.map((rdn) => (rdn.length === 0 ? "" : `/${rdn.map(format).join("+")}`)).join("");
}

function escapeByte(character: string): string {
  if (character === "/" || character === "+") return `\\${character}`;
  return `\\x${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
}
