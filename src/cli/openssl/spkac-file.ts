import { CertwrightError } from "../../base/errors.js";
import { decodeTextFile } from "../../base/text.js";
import { Config } from "../../config/config.js";
import { parseSections } from "../../config/parser.js";
import { standardNames } from "../../der/objects.js";
import { warn } from "../terminal.js";

/** An SPKAC file is in the configuration language. An applicant wrote it, so it may read no file and no variable. */
export function parseSpkacFile(bytes: Buffer, name: string): Config {
  const include = (): never => {
    throw new CertwrightError("POLICY", "an SPKAC file cannot have .include");
  };
  return new Config(name, parseSections({ name, ...decodeTextFile(bytes) }, { env: {}, warn, include }), standardNames);
}
