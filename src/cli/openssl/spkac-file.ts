import { CertwrightError } from "../../base/errors.js";
import type { Config } from "../../config/config.js";
import { parseConfig } from "../../config/load.js";

/** An SPKAC file is in the configuration language. An applicant wrote it, so it may read no file and no variable. */
export function parseSpkacFile(text: string, name: string): Config {
  if (/^\s*\.(?:include|pragma)/m.test(text.replaceAll("\\\n", ""))) {
    throw new CertwrightError("POLICY", "an SPKAC file cannot have .include or .pragma");
  }
  return parseConfig(text, name, { env: {} });
}
