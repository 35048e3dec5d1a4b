// A CA opened for the everyday commands, the library and the server: names and a profile in, a sound certificate out.

import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { CertifiedAuthority } from "../authority/authority.js";
import { issueCrl } from "../authority/crl.js";
import { crlRules } from "../authority/crl-rules.js";
import { isCrlOf, isLater } from "../authority/delta-crl.js";
import { assertKeyMatches, type Draft, draftCertificate, randomSerial, type Validity } from "../authority/draft.js";
import { issue, type Recording } from "../authority/issue.js";
import { APPLE_MAX_DAYS } from "../authority/lint/form-rules.js";
import { assertNoErrors } from "../authority/lint/lint.js";
import { CertwrightError, unlessMalformed, type Warn, within } from "../base/errors.js";
import { Grouped } from "../base/grouped.js";
import { numberToHex } from "../base/hex.js";
import { LIMITS } from "../base/limits.js";
import type { CaSection } from "../config/ca-section.js";
import type { ExtensionProfile } from "../config/extensions/profile.js";
import type { NamePolicy } from "../config/name-policy.js";
import { asBinaryDer } from "../der/pem.js";
import { addSeconds, dateOf, SECONDS_PER_DAY, timeOf } from "../der/time.js";
import { readBytes } from "../io/read.js";
import { openSigner } from "../keys/open-signer.js";
import type { PassphraseSource } from "../keys/passphrase.js";
import type { PublicKey } from "../keys/public-key.js";
import { chooseScheme, type SignatureScheme } from "../keys/signature.js";
import { openLedger } from "../ledger/open.js";
import { type Certificate, certificatePem, decodeCertificates, issuersAmong } from "../pki/certificate.js";
import { type Crl, decodeCrl } from "../pki/crl.js";
import { ExtensionId, extensionValue } from "../pki/extension.js";
import { readBasicConstraints } from "../pki/extension-values.js";
import { type Name, nameAttribute, nameOf, sameName } from "../pki/name.js";
import { formatTime } from "../text/time.js";
import { CompromisedKeys } from "./compromised-keys.js";
import { type Identity, namesProfile, subjectFor } from "./identity.js";
import { loadProfile } from "./profiles/profiles.js";
import { publishCrl, usualCrlPath } from "./publishing/publish-crl.js";

export interface Order {
  readonly identity: Identity;
  readonly publicKey: PublicKey;
  /** A profile's name, or the extensions themselves. */
  readonly profile: string | ExtensionProfile;
  /** In place of the subject that the identity gives. */
  readonly subject?: Name | undefined;
  readonly serial?: bigint | undefined;
  readonly days?: number | undefined;
  /** Without it, a profile that would make a CA is refused. */
  readonly mayBeCa?: boolean | undefined;
}

const DEFAULT_DAYS = { leaf: 365, ca: 1825, crl: 30 } as const;

/** So that a client whose clock is a little behind accepts a new certificate. */
const BACKDATE_SECONDS = 60;

/** These refusals come before anything is written, and the other drafts of a group may well pass. */
function isOneDraftsFault(error: unknown): boolean {
  return error instanceof CertwrightError && error.code === "DUPLICATE_SUBJECT";
}

interface Job {
  readonly draft: Draft;
  readonly actor: string | undefined;
}

interface IssueOptions {
  /** Lets the new certificate take its subject over from a valid one, under `unique_subject`. */
  readonly supersedes?: boolean;
  /** Takes the draft's own serial even where the CA counts, so that it can be issued only once. */
  readonly keepsSerial?: boolean;
  readonly actor?: string | undefined;
}

export class OpenCa {
  readonly #profiles = new Map<string, ExtensionProfile[]>();
  /** Signings that are ready together share one transaction, and so one flush to disk. */
  readonly #queues = {
    usual: new Grouped((jobs: readonly Job[]) => this.#record(jobs), isOneDraftsFault),
    keepingSerial: new Grouped((jobs: readonly Job[]) => this.#record(jobs, { serials: "random" }), isOneDraftsFault),
  };
  readonly scheme: SignatureScheme;
  readonly compromisedKeys: CompromisedKeys;
  readonly #policy: NamePolicy | undefined;

  private constructor(
    readonly section: CaSection,
    readonly authority: CertifiedAuthority,
    /** The CA's certificate and those above it, as far as its `certificate` file has them. */
    readonly issuers: readonly Certificate[],
  ) {
    this.scheme = soundScheme(section, authority);
    this.compromisedKeys = new CompromisedKeys(authority.ledger);
    this.#policy = section.setting("policy") && section.policy(undefined);
  }

  static async open(
    section: CaSection,
    passphrase: PassphraseSource,
    warn: Warn,
    { now = () => new Date(), actor }: Partial<Pick<CertifiedAuthority, "now" | "actor">> = {},
  ): Promise<OpenCa> {
    const issuers = readIssuers(section);
    const [certificate] = issuers;
    const signer = await openSigner(section.keyReference, passphrase);
    try {
      assertKeyMatches(certificate, signer);
      const uniqueSubject = section.flag("unique_subject");
      const ledger = await openLedger(section.ledgerLocation, { startWith: warn });
      return new OpenCa(section, { certificate, signer, ledger, uniqueSubject, now, warn, actor }, issuers);
    } catch (error) {
      signer.close?.();
      throw error;
    }
  }

  /** What a holder sends along with its certificate: every issuer but a root, which clients have already. */
  get chain(): Certificate[] {
    return this.issuers.filter(({ subject, issuer }) => !sameName(subject, issuer));
  }

  /** The certificate, and then the chain. */
  chainPem(certificate: Certificate): string {
    return [certificate, ...this.chain].map(certificatePem).join("");
  }

  /** For a holder that cannot choose its subject: where `unique_subject` stands in the way, the serial is added to it. */
  async issueUnattended(
    order: Order & { readonly serial: bigint },
    actor?: string,
    draft = this.draft(order),
  ): Promise<Certificate> {
    return this.issue(draft, { keepsSerial: true, actor }).catch((error: unknown) => {
      if (!isOneDraftsFault(error)) throw error;
      const subject = nameOf([
        ...draft.fields.subject.rdns,
        [nameAttribute("serialNumber", numberToHex(order.serial))],
      ]);
      return this.issue(this.draft({ ...order, subject }), { keepsSerial: true, actor });
    });
  }

  /** Exactly what would be issued, but for the serial. Nothing is signed or recorded. */
  draft(order: Order, warn: Warn = this.authority.warn): Draft {
    const { certificate, signer } = this.authority;
    const subject = order.subject ?? subjectFor(order.identity, this.#policy, certificate.subject);
    const draft = draftCertificate(
      {
        issuer: { certificate, above: this.issuers.slice(1), signer, scheme: this.scheme },
        serial: order.serial ?? randomSerial(),
        subject,
        publicKey: order.publicKey,
        validity: this.#validity(order, warn),
        profiles: [...this.#profile(order.profile), namesProfile(order.identity.names, subject)],
        requested: [],
        copy: "none",
      },
      warn,
    );
    if (
      !order.mayBeCa &&
      extensionValue(draft.fields.extensions, ExtensionId.basicConstraints, readBasicConstraints)?.ca
    ) {
      throw new CertwrightError("POLICY", "that profile makes a CA, which is not allowed here");
    }
    return draft;
  }

  async issue(draft: Draft, { supersedes, keepsSerial, actor }: IssueOptions = {}): Promise<Certificate> {
    assertNoErrors(draft.findings);
    await this.compromisedKeys.assertAbsent(draft.fields.publicKey);
    if (!supersedes) return this.#queues[keepsSerial ? "keepingSerial" : "usual"].add({ draft, actor });
    const [certificate] = await this.#record([{ draft, actor }], { supersedes });
    return certificate as Certificate;
  }

  crl(base?: Crl): Promise<Crl> {
    const { section, authority } = this;
    const configured = section.setting("default_crl_days", "default_crl_hours");
    const nextUpdate = configured ? undefined : DEFAULT_DAYS.crl * SECONDS_PER_DAY;
    const digest = this.scheme.digest?.name ?? "default";
    return issueCrl(authority, crlRules(authority, section, { digest, nextUpdate }), base);
  }

  /** The configured `crl`, else the one that CA.pl made, else crl.pem beside the CA's certificate. */
  get crlPath(): string {
    return (
      usualCrlPath(this.section) ?? this.section.path("crl") ?? join(dirname(this.section.certificatePath), "crl.pem")
    );
  }

  /** With a new CRL, or with `made` unless the file has a later one. A file that is DER stays so. */
  refreshCrlFile(made?: Crl): Promise<Crl> {
    const path = this.crlPath;
    const present = (): Buffer => (existsSync(path) ? readBytes(path, LIMITS.crlFileBytes) : Buffer.alloc(0));
    const latest = async (): Promise<Crl> => {
      if (made === undefined) return this.crl();
      const other = unlessMalformed(() => decodeCrl(present()));
      return other && isCrlOf(other, this.authority.certificate) && isLater(other, made) ? other : made;
    };
    return publishCrl(path, latest, asBinaryDer(present()) ? "DER" : "PEM");
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#queues).map((queue) => queue.idle()));
    this.authority.signer.close?.();
    await this.authority.ledger.close();
  }

  async #record(jobs: readonly Job[], options: Partial<Recording> = {}): Promise<Certificate[]> {
    const { section } = this;
    const counts =
      section.setting("rand_serial") === undefined && section.setting("serial", "serialfile") !== undefined;
    const recording = {
      serials: counts ? "new-counter" : "random",
      objects: section.config.objects,
      actors: jobs.map(({ actor }) => actor),
      ...options,
    } as const;
    return (
      await issue(
        this.authority,
        jobs.map(({ draft }) => draft),
        recording,
      )
    ).map(({ certificate }) => certificate);
  }

  #profile(profile: Order["profile"]): ExtensionProfile[] {
    if (typeof profile !== "string") return [profile];
    const loaded = this.#profiles.get(profile) ?? loadProfile(this.section, profile);
    this.#profiles.set(profile, loaded);
    return loaded;
  }

  #validity({ profile, days = this.#defaultDays(profile) }: Order, warn: Warn): Validity {
    if (!(days > 0)) throw new CertwrightError("USAGE", "the number of days has to be positive");
    const now = this.authority.now();
    const caEnd = new Date(Math.min(...this.issuers.map(({ notAfter }) => dateOf(notAfter).getTime())));
    if (caEnd <= now)
      throw new CertwrightError("POLICY", `the CA's certificate expired on ${formatTime(timeOf(caEnd))}`);
    const start = addSeconds(now, -BACKDATE_SECONDS);
    // RFC 5280 §4.1.2.5: the last second counts too.
    const end = addSeconds(start, days * SECONDS_PER_DAY - 1);
    if (end <= caEnd) return { notBefore: timeOf(start), notAfter: timeOf(end) };
    warn(`the certificate ends with its CA, on ${formatTime(timeOf(caEnd))}, and not after ${days} days`);
    return { notBefore: timeOf(start), notAfter: timeOf(caEnd) };
  }

  #defaultDays(profile: Order["profile"]): number {
    if (profile === "ca") return DEFAULT_DAYS.ca;
    const configured = this.section.number("default_days") || DEFAULT_DAYS.leaf;
    return profile === "server" ? Math.min(configured, APPLE_MAX_DAYS) : configured;
  }
}

function readIssuers(section: CaSection): [Certificate, ...Certificate[]] {
  const path = section.certificatePath;
  const [own, ...others] = within(path, () => decodeCertificates(readBytes(path)));
  return [own, ...issuersAmong(own, others)];
}

/** An old configuration's MD5 or SHA-1 would make a certificate that no client takes, so the key's default serves. */
function soundScheme(section: CaSection, { signer, warn }: CertifiedAuthority): SignatureScheme {
  const digest = section.setting("default_md") && section.digest(undefined);
  if (digest?.weak) warn(`default_md is ${digest.name}, which clients refuse, so a stronger digest is used`);
  return chooseScheme(signer.publicKey, { digest: digest?.weak ? undefined : digest });
}
