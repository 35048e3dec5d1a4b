import { existsSync } from "node:fs";
import { CaSection } from "../../config/ca-section.js";
import { findConfig } from "../../config/load.js";
import type { Options } from "../options.js";
import { warn } from "../terminal.js";

export const CA_OPTIONS = {
  config: {
    value: "FILE",
    help: "The CA's configuration; by default CERTWRIGHT_CONFIG, pki/openssl.cnf, or OpenSSL's",
  },
  section: { value: "NAME", help: "The CA's section, in place of default_ca" },
} as const;

const MADE_BY_INIT = "pki/openssl.cnf";

export function findCa({ config, section }: Options<typeof CA_OPTIONS>): CaSection {
  const path = config ?? (process.env.CERTWRIGHT_CONFIG || (existsSync(MADE_BY_INIT) ? MADE_BY_INIT : undefined));
  return CaSection.fromAnywhere(findConfig(path, { warn }), section, warn);
}
