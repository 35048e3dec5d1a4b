// How a CA issues: its section of the configuration, with whatever the caller overrides.
import { CertwrightError } from "../base/errors.js";
import type { CaSection } from "../config/ca-section.js";
import { type Config, DEFAULT_SECTION, type Setting } from "../config/config.js";
import type { ExtensionProfile } from "../config/extensions/profile.js";
import { timeSettingOf, wordOf } from "../config/typed-values.js";
import type { SignatureScheme } from "../keys/signature.js";
import type { Authority } from "./authority.js";
import type { CaRequestRule, CopyMode } from "./copied-extensions.js";
import type { NameRules } from "./policy.js";
import { type SchemeOverrides, schemeFor } from "./scheme.js";
import type { SerialSource } from "./serials.js";
import type { Bound, Lifetime } from "./validity.js";

export interface IssueRules {
  readonly names: NameRules;
  readonly profiles: readonly ExtensionProfile[];
  readonly copy: CopyMode;
  readonly allowCaRequests: CaRequestRule;
  readonly lifetime: Lifetime;
  readonly scheme: SignatureScheme;
  readonly serials: SerialSource;
  /** The certificate is its own issuer, whether or not the authority has one already. */
  readonly selfSigned: boolean;
}

export interface IssueOverrides extends SchemeOverrides {
  readonly policy?: string | undefined;
  readonly preserveName?: boolean | undefined;
  readonly omitEmail?: boolean | undefined;
  readonly repairMsieStrings?: boolean | undefined;
  /** The name of a section, in `extensionFile` if that is given. */
  readonly extensions?: string | undefined;
  readonly extensionFile?: Config | undefined;
  readonly allowCaRequests?: boolean | undefined;
  readonly start?: Bound | undefined;
  readonly end?: Bound | undefined;
  readonly days?: number | undefined;
  readonly serials?: SerialSource | undefined;
  readonly selfSigned?: boolean | undefined;
}

export function issueRules(authority: Authority, section: CaSection, overrides: IssueOverrides): IssueRules {
  const copy = section.setting("copy_extensions");
  const profile = profileOf(section, overrides);
  return {
    names: {
      policy: section.policy(overrides.policy),
      preserve: overrides.preserveName ?? section.sharedFlag("preserve"),
      omitEmail: overrides.omitEmail ?? section.flag("email_in_dn") === false,
      repairMsieStrings: overrides.repairMsieStrings ?? section.sharedFlag("msie_hack"),
    },
    profiles: profile === undefined ? [] : [profile],
    copy: copy === undefined ? "none" : wordOf(copy, ["none", "copy", "copyall"]),
    allowCaRequests: overrides.allowCaRequests ?? section.flag("allow_ca_requests") ?? authority.refuse ?? false,
    lifetime: lifetimeOf(authority, section, overrides),
    scheme: schemeFor(authority, section, overrides),
    serials: section.randomSerials ? "random" : (overrides.serials ?? "counter"),
    selfSigned: overrides.selfSigned ?? false,
  };
}

function profileOf(section: CaSection, { extensions, extensionFile }: IssueOverrides): ExtensionProfile | undefined {
  const inFile = extensionFile && (extensionFile.get(DEFAULT_SECTION, "extensions")?.value ?? DEFAULT_SECTION);
  return section.profile("x509_extensions", extensions ?? inFile, extensionFile);
}

function boundOf(setting: Setting): Bound {
  return setting.value === "today" ? "today" : timeSettingOf(setting);
}

function lifetimeOf({ warn }: Authority, section: CaSection, overrides: IssueOverrides): Lifetime {
  const startSetting = overrides.start ? undefined : section.setting("default_startdate");
  const start = startSetting ? boundOf(startSetting) : overrides.start;
  const endSetting = overrides.end ? undefined : section.setting("default_enddate");
  const end = endSetting ? boundOf(endSetting) : overrides.end;
  if (end !== undefined) {
    const winner = endSetting ? `default_enddate (${endSetting.at})` : "-enddate";
    if (overrides.days !== undefined) warn(`-days has no effect, because ${winner} sets the end`);
    return { start, end };
  }
  const days = overrides.days ?? section.number("default_days");
  if (days) return { start, days };
  throw new CertwrightError("CONFIG", "nothing says how long a certificate lasts", {
    at: `${section.config.name}, [ ${section.name} ]`,
    hint: "set default_days, or give -days or -enddate",
  });
}
