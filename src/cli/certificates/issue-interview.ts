// The questions and the summary that come before `issue` signs at a terminal.
import { assertNoErrors, describeFinding } from "../../authority/lint/lint.js";
import { parseLifetime } from "../../base/duration.js";
import type { OpenCa } from "../../ca/open-ca.js";
import { profileNames } from "../../ca/profiles/profiles.js";
import { summarizeCertificate } from "../../text/summary.js";
import { askChoice, askText, review, words } from "../common/interview.js";
import { labelled } from "../common/style.js";
import { describePeriod } from "./deliver.js";
import { type Answers, type Application, namesAskedIn, propose } from "./issue-draft.js";
import { profileForNames } from "./issue-names.js";

export async function interview(ca: OpenCa, application: Application, answers: Answers): Promise<void> {
  const names = (): readonly string[] => (answers.names.length > 0 ? answers.names : namesAskedIn(application));
  const checkNames = (text: string): void =>
    assertNoErrors(propose(ca, application, { ...answers, names: words(text) }, () => {}).draft.findings);
  const questions = {
    "the names": async () => {
      answers.names = words(await askText("Which names is it for?", names().join(" "), checkNames));
    },
    "what it is for": async () => {
      const present = answers.profiles?.[0] ?? profileForNames(names());
      answers.profiles = [await askChoice("What is it for?", profileNames(ca.section), present)];
    },
    "how long it lasts": async () => {
      const present = Number.isInteger(answers.days) ? `${answers.days}` : "";
      answers.days = parseLifetime(
        await askText("For how many days, or for a time such as 12h?", present, parseLifetime),
      );
    },
  };
  if (names().length === 0 && application.subject === undefined) {
    if (answers.profiles === undefined) await questions["what it is for"]();
    await questions["the names"]();
  }
  const describe = (): string => {
    const notes = new Set<string>();
    const { draft, profiles } = propose(ca, application, answers, (message) => notes.add(message));
    const summary = summarizeCertificate(draft.fields);
    return labelled({
      Subject: summary.subject,
      Names: summary.names.join(", "),
      For: profiles.join(", "),
      Valid: describePeriod(summary),
      Key: summary.keyType,
      Issuer: summary.issuer,
      Note: [...notes, ...draft.findings.map(describeFinding)].join("; "),
    });
  };
  await review("Issue it", describe, questions);
}
