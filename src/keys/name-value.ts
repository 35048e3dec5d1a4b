// The `name:value` settings of -sigopt, -vfyopt and -pkeyopt.
import { CertwrightError } from "../base/errors.js";
import { quoted } from "../base/text.js";

/** The values by name. A setting that is not among `known` is refused, never passed over. */
export function settingsAmong<const Name extends string>(
  given: readonly string[],
  known: readonly Name[],
  what: string,
): Partial<Record<Name, string>> {
  const settings: Partial<Record<Name, string>> = {};
  for (const text of given) {
    const name = known.find((candidate) => text.startsWith(`${candidate}:`));
    if (name === undefined) {
      const hint = known.length > 0 ? `there are ${known.join(", ")}, each as name:value` : undefined;
      throw new CertwrightError("USAGE", `${quoted(text)} is not a setting of ${what}`, { hint });
    }
    settings[name] = text.slice(name.length + 1);
  }
  return settings;
}

export function countOf(text: string, name: string): number {
  if (!/^(?:\d{1,15}|0x[\da-f]{1,12})$/i.test(text))
    throw new CertwrightError("USAGE", `${name} is ${quoted(text)}, and not a number`);
  return Number(text);
}
