// How a CA makes CRLs: its section of the configuration, with whatever the caller overrides.
import { CertwrightError } from "../base/errors.js";
import type { CaSection } from "../config/ca-section.js";
import type { ExtensionProfile } from "../config/extensions/profile.js";
import type { ObjectNames } from "../der/objects.js";
import { SECONDS_PER_DAY, type Time } from "../der/time.js";
import type { SignatureScheme } from "../keys/signature.js";
import type { Authority } from "./authority.js";
import { type SchemeOverrides, schemeFor } from "./scheme.js";

export interface CrlRules {
  readonly profile: ExtensionProfile | undefined;
  readonly scheme: SignatureScheme;
  /** Now, when undefined. */
  readonly thisUpdate: Time | undefined;
  /** A time, or seconds from now. */
  readonly nextUpdate: Time | number;
  /** "Now" is this much earlier, for clients whose clocks are behind. */
  readonly backdateSeconds: number;
  /** The configuration names a CRL counter, so a missing one is a fault. */
  readonly requireNumber: boolean;
  readonly objects: ObjectNames;
}

export interface CrlOverrides extends SchemeOverrides {
  readonly extensions?: string | undefined;
  readonly thisUpdate?: Time | undefined;
  readonly nextUpdate?: Time | number | undefined;
  readonly backdateSeconds?: number | undefined;
}

export const SECONDS_PER_HOUR = 3600;

export function crlRules(authority: Authority, section: CaSection, overrides: CrlOverrides): CrlRules {
  return {
    profile: section.profile("crl_extensions", overrides.extensions),
    scheme: schemeFor(authority, section, overrides),
    thisUpdate: overrides.thisUpdate,
    nextUpdate: overrides.nextUpdate ?? configuredLifetime(section),
    backdateSeconds: overrides.backdateSeconds ?? 0,
    requireNumber: section.setting("crlnumber") !== undefined,
    objects: section.config.objects,
  };
}

function configuredLifetime(section: CaSection): number {
  const [days = 0, hours = 0] = [section.number("default_crl_days"), section.number("default_crl_hours")];
  if (days > 0 || hours > 0) return days * SECONDS_PER_DAY + hours * SECONDS_PER_HOUR;
  throw new CertwrightError("CONFIG", "nothing says when the next CRL is due", {
    at: `${section.config.name}, [ ${section.name} ]`,
    hint: "set default_crl_days or default_crl_hours, or give -crldays",
  });
}
