import { statSync } from "node:fs";
import { hostname } from "node:os";
import { APPLE_MAX_DAYS } from "../../authority/lint/form-rules.js";
import { parseLifetime } from "../../base/duration.js";
import { CertwrightError } from "../../base/errors.js";
import { quoted } from "../../base/text.js";
import { OpenCa } from "../../ca/open-ca.js";
import { AllowList } from "../../ca/profiles/allow-list.js";
import type { CaSection } from "../../config/ca-section.js";
import type { Config } from "../../config/config.js";
import { flagOf, parsed } from "../../config/typed-values.js";
import type { PassphraseSource } from "../../keys/passphrase.js";
import { resolverAt } from "../../server/acme/targets.js";
import { Observer } from "../../server/observer.js";
import { type RunningServer, type ServerSource, startServer } from "../../server/server.js";
import { parsePort, type ServerSettings } from "../../server/settings.js";
import { defineCommand } from "../command.js";
import { CA_OPTIONS, findCa } from "../common/find-ca.js";
import { words } from "../common/interview.js";
import { PASSWORD_OPTION, passwordFileOf, passwordSource, unlockCa } from "../common/unlock.js";
import { withHintOptions } from "../hints.js";
import { type OptionSpec, type Options, positiveNumber, usage } from "../options.js";
import { stopRequested } from "../signals.js";
import { warnOnce } from "../terminal.js";

function parseResolver(text: string): string {
  try {
    resolverAt(text);
    return text;
  } catch {
    throw usage(`${quoted(text)} is not an address like 10.0.0.53 or 10.0.0.53:5353`);
  }
}

/** Each can also stand in `[ serve ]`, with dashes or underscores. */
const SETTINGS = {
  host: { value: "ADDRESS", help: "Listen on this address; 127.0.0.1 by default" },
  name: { value: "HOST", help: "A name for the server's own certificate; localhost by default", repeats: true },
  port: { value: "N", help: "The TLS port, for ACME and the console; 8443 by default", parse: parsePort },
  "http-port": {
    value: "N",
    help: "The HTTP port, for the CA's certificate, CRLs and OCSP; 8080 by default",
    parse: parsePort,
  },
  "est-port": { value: "N", help: "A TLS port for enrolment by EST; none by default", parse: parsePort },
  allow: {
    value: "PATTERN",
    help: "Let ACME, EST and operators issue for a host, *.domain or network; may be repeated",
    repeats: true,
  },
  "require-eab": { help: "Admit only ACME clients that have a key from certwright eab create" },
  "challenge-http-port": { value: "N", help: "Where http-01 connects to; 80 by default", parse: parsePort },
  "challenge-tls-port": { value: "N", help: "Where tls-alpn-01 connects to; 443 by default", parse: parsePort },
  resolver: { value: "ADDRESS", help: "The DNS server for challenges; the system's by default", parse: parseResolver },
  days: {
    value: "N",
    help: "How long an ACME certificate lasts, such as 30 or 12h; 90 days by default",
    parse: parseLifetime,
  },
  "rate-limit": {
    value: "N",
    help: "ACME requests from one address in a minute; 12,000 by default",
    parse: positiveNumber,
  },
  ...PASSWORD_OPTION,
} as const;

type Given = Options<typeof SETTINGS>;

export const command = defineCommand({
  name: "serve",
  summary: "Serves ACME, EST, OCSP, fresh CRLs and a console for a CA. It logs lines of JSON to standard output.",
  example: "--host 0.0.0.0 --name ca.example.test --allow '*.example.test'",
  dashes: "--",
  options: { ...CA_OPTIONS, ...SETTINGS },
  async run({ options }) {
    const observer = new Observer();
    const stop = stopRequested();
    let server: RunningServer | undefined;
    // Without a listener, the signal would end the process.
    process.on("SIGHUP", () => void server?.reload());
    server = await startServer(sourceOf(options, observer), observer);
    const { settings, port, httpPort, estPort } = server;
    const [name = ""] = settings.names;
    const home = `https://${name.includes(":") ? `[${name}]` : name}:${port}/`;
    const acme = settings.allow ? `${home}acme/directory` : "off until --allow is given";
    observer.log.info({ host: settings.host, port, httpPort, estPort, console: home, acme }, "listening");
    await stop;
    const stopping = server.stop();
    server = undefined;
    await stopping;
    observer.log.info("stopped");
    return 0;
  },
});

function sourceOf(options: Given & Options<typeof CA_OPTIONS>, observer: Observer): ServerSource {
  const givenIn = ({ config }: CaSection): Given => ({ ...configured(config), ...options });
  const actor = `server:${hostname()}`;
  let first: PassphraseSource | undefined;
  return {
    findSection: () => findCa(options).anchored(),
    settingsOf: (section) => settingsOf(givenIn(section)),
    async openCa(section) {
      const warn = warnOnce((message) => observer.log.warn(withHintOptions(message)));
      const given = givenIn(section);
      if (first !== undefined) return OpenCa.open(section, { passphrase: passwordAgain(given, first), warn, actor });
      const ca = await unlockCa(section, given, warn, actor);
      first = ca.keyring.operator.passphrase;
      return ca;
    },
  };
}

/** What the password's file says now, and what was given at the start. A running server asks nothing. */
function passwordAgain(given: Given, first: PassphraseSource): PassphraseSource {
  const file = passwordFileOf(given);
  return async () => {
    const isThere = file !== undefined && statSync(file, { throwIfNoEntry: false })?.isFile();
    return [...(isThere ? await passwordSource(file, "the CA's key")() : []), ...(await first())];
  };
}

/** A key that is no setting is refused, since a slip in `require_eab` would leave the server open. */
function configured(config: Config): Given {
  const values = (config.section("serve") ?? []).map((setting) => {
    const name = setting.key.replaceAll("_", "-");
    const spec: OptionSpec | undefined = Object.hasOwn(SETTINGS, name)
      ? SETTINGS[name as keyof typeof SETTINGS]
      : undefined;
    if (spec === undefined)
      throw new CertwrightError("CONFIG", `${quoted(setting.key)} is not a setting of serve`, { at: setting.at });
    return [
      name,
      spec.value === undefined
        ? flagOf(setting) || undefined
        : parsed(setting, spec.repeats ? words : (spec.parse ?? String)),
    ];
  });
  return Object.fromEntries(values);
}

function settingsOf(given: Given): ServerSettings {
  const { host = "127.0.0.1", port = 8443, days = 90, allow = [], resolver } = given;
  if (days > APPLE_MAX_DAYS) throw usage(`an ACME certificate lasts at most ${APPLE_MAX_DAYS} days`);
  return {
    host,
    names: given.name?.length ? given.name : ["localhost"],
    port,
    httpPort: given["http-port"] ?? 8080,
    estPort: given["est-port"],
    allow: allow.length === 0 ? undefined : new AllowList(allow),
    requireEab: given["require-eab"] === true,
    challengeHttpPort: given["challenge-http-port"] ?? 80,
    challengeTlsPort: given["challenge-tls-port"] ?? 443,
    resolver,
    days,
    rateLimit: given["rate-limit"] ?? 12_000,
  };
}
