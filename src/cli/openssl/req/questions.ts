// The subject and attributes of a new request, from the configuration or from whoever answers its questions.
import { CertwrightError, within } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import type { Field, FieldGroup, Question, ReqSection } from "../../../config/req-section.js";
import * as der from "../../../der/writer.js";
import { type Name, type NameField, nameAttribute, nameOfFields } from "../../../pki/name.js";
import type { RequestAttribute } from "../../../pki/request.js";
import { ask } from "../../answers.js";
import { note, tell } from "../../terminal.js";

const INTRODUCTIONS: Readonly<Record<FieldGroup, string>> = {
  distinguished_name:
    "You are about to be asked for the fields of the subject's Distinguished Name.\n" +
    "An empty answer takes the default in brackets, and a single '.' leaves the field out.\n-----\n",
  attributes: "\nPlease enter the following 'extra' attributes of the request.\n",
};

export function subjectFrom(section: ReqSection, batch: boolean): Name {
  const fields = gather(section, "distinguished_name", batch);
  if (fields.length > 0) return nameOfFields(fields);
  throw new CertwrightError("CONFIG", "the subject has no field at all", {
    at: section.setting("distinguished_name")?.at,
    hint: "give -subj; or, if that section holds values and not questions, set prompt = no",
  });
}

export function attributesFrom(section: ReqSection, batch: boolean): RequestAttribute[] {
  return gather(section, "attributes", batch).map(({ attribute: { oid, value } }) => ({
    oid,
    values: [der.element(value.tag, [value.bytes])],
  }));
}

function gather(section: ReqSection, group: FieldGroup, batch: boolean): NameField[] {
  const { nameStyle } = section;
  const answer = ({ oid, joinsPrevious, at }: Field, text: string): NameField => ({
    joinsPrevious,
    attribute: within(at, () => nameAttribute(oid, text, nameStyle)),
  });
  if (section.flag("prompt") === false) return section.fields(group).map((field) => answer(field, field.text));
  const questions = section.questions(group);
  if (!batch && questions.length > 0) tell(INTRODUCTIONS[group]);
  return questions.flatMap((question) => {
    const text = answerTo(question, batch);
    return text === undefined ? [] : [answer(question, text)];
  });
}

/** Undefined leaves the field out. */
function answerTo(question: Question, batch: boolean): string | undefined {
  const { text, fallback = "", answer: given, at } = question;
  const prompt = printable(`${text} [${fallback}]:`);
  for (;;) {
    if (given !== undefined && !batch) note(`${prompt}${given}`);
    const typed = given ?? (batch ? "" : ask(prompt));
    if (typed === undefined) {
      throw new CertwrightError("DECLINED", "the input ended before every question was answered", {
        hint: "give -subj or -batch to be asked nothing",
      });
    }
    const answer = typed === "" ? fallback : typed;
    if (typed === "." || answer === "") return undefined;
    const fault = lengthFault(answer, question);
    if (fault === undefined) return answer;
    if (batch || given !== undefined) throw new CertwrightError("CONFIG", fault, { at });
    note(fault);
  }
}

/** OpenSSL counts bytes, and scripts that answer in advance depend on where it asks again. */
function lengthFault(answer: string, { min, max }: Question): string | undefined {
  const length = Buffer.byteLength(answer);
  if (length < min) return `String too short, must be at least ${min} bytes long`;
  return length > max ? `String too long, must be at most ${max} bytes long` : undefined;
}
