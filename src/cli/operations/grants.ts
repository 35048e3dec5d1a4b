// What the commands that make credentials share.
import { Issuers } from "../../ca/issuers/issuers.js";
import { AllowList } from "../../ca/profiles/allow-list.js";
import { Gate } from "../../ca/profiles/gate.js";
import { GrantedNames } from "../../ca/profiles/grant.js";
import type { CaSection } from "../../config/ca-section.js";

export function namesOption(given: readonly string[]): GrantedNames {
  // Words are a person's or device's name, unless each of them is a name by itself.
  const split = (text: string): string[] =>
    text.split(/\s+/).every((word) => /[.:]/.test(word)) ? text.split(/\s+/) : [text];
  return new GrantedNames(
    given
      .flatMap((list) => list.split(",").map((name) => name.trim()))
      .filter(Boolean)
      .flatMap(split),
  );
}

/** A command does not know the server's `--allow`, so only the profiles' own rules count. */
export function gateWithoutServer(section: CaSection): Gate {
  const allow = new AllowList(["*", "0.0.0.0/0", "::/0"]);
  return new Gate(section, new Issuers(section).current.certificate, { allow, days: 1 });
}
