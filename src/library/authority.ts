import { resolve } from "node:path";
import { applicantOfRequestInPool } from "../authority/applicant.js";
import { describeFinding } from "../authority/lint/lint.js";
import { CertwrightError, type Warn } from "../base/errors.js";
import { hexToNumber } from "../base/hex.js";
import { quoted } from "../base/text.js";
import { createCa, DEFAULT_CA_NAME } from "../ca/create.js";
import { defaultProfile, identityOf, namesAskedFor } from "../ca/identity.js";
import { keySpecNamed } from "../ca/key-choice.js";
import { defaultDays } from "../ca/lifetimes.js";
import { listCertificates, recordOf } from "../ca/listing.js";
import { Live } from "../ca/live.js";
import { caConfigAt, caSectionAt } from "../ca/locate.js";
import { OpenCa } from "../ca/open-ca.js";
import { assertWithinRules, daysUnder, readRules } from "../ca/profiles/rules.js";
import { changedBy, revokeWithRenewals } from "../ca/revocation.js";
import type { CaSection } from "../config/ca-section.js";
import { SECONDS_PER_DAY } from "../der/time.js";
import { publicKeyOf } from "../keys/public-key.js";
import { certificatePem } from "../pki/certificate.js";
import { decodeRequest } from "../pki/request.js";
import { reasonNamed } from "../pki/revocation.js";
import type {
  Authority,
  Certificate,
  CertificateRecord,
  Encoded,
  IssuedCertificate,
  IssueOptions,
  KeyType,
} from "./types.js";
import { bytesOf, certificateView, crlView, passphraseOf } from "./views.js";

interface Listening {
  /** Hears of what does not stop the work, such as a lifetime that was cut to the CA's. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

/** Opens the CA that an openssl.cnf describes, whether certwright or OpenSSL made it. */
export async function openAuthority(
  options: Listening & {
    readonly config: string;
    /** In place of `default_ca`. */
    readonly section?: string | undefined;
    /** Of the CA's key, or the PIN of its token. */
    readonly password?: Encoded | undefined;
  },
): Promise<Authority> {
  const { onWarning: warn = () => {} } = options;
  const passphrase = passphraseOf(options.password);
  let first: CaSection | undefined;
  const findSection = (): CaSection => {
    // The process may have changed its folder by the time that the CA is opened again.
    const section =
      first?.withConfig(caConfigAt(path, warn)) ?? caSectionAt(options.config, options.section, warn).anchored();
    first ??= section;
    return section;
  };
  const path = resolve(options.config);
  return authorityOf(
    await Live.open({ findSection, open: (section) => OpenCa.open(section, { passphrase, warn }) }),
    warn,
  );
}

/** Makes what `certwright init` makes, and opens it. It never overwrites a CA. */
export async function createAuthority(
  options: Listening & {
    readonly dir: string;
    /** For the keys. False leaves them unencrypted. */
    readonly password: Encoded | false;
    readonly name?: string | undefined;
    readonly keyType?: KeyType | undefined;
    /** The domains and networks that it may ever issue for. */
    readonly permit?: readonly string[] | undefined;
    /** `sqlite`, the default, `text`, `sqlite:PATH` or a PostgreSQL URL. */
    readonly database?: string | undefined;
    /** Where clients fetch its CRL and certificate. */
    readonly url?: string | undefined;
  },
): Promise<Authority> {
  const { dir: folder, name = DEFAULT_CA_NAME, permit = [], database = "sqlite", url, onWarning = () => {} } = options;
  if (options.password !== false && !options.password?.length)
    throw new CertwrightError("USAGE", "give a password, or false for none");
  const password = options.password === false ? undefined : bytesOf(options.password);
  const config = await createCa(
    {
      folder,
      name,
      permit,
      database,
      url,
      key: keySpecNamed(options.keyType),
      keyType: options.keyType,
      password,
      start: { kind: "new-root", password },
    },
    onWarning,
  );
  return openAuthority({ config, password, onWarning });
}

function authorityOf(live: Live<OpenCa>, warn: Warn): Authority {
  const underWay = new Set<Promise<unknown>>();
  const views = new WeakMap<OpenCa, Certificate>();
  let closing: Promise<void> | undefined;

  function call<T>(work: (ca: OpenCa) => Promise<T>): Promise<T> {
    if (closing) return Promise.reject(new CertwrightError("USAGE", "the authority is closed"));
    const result = live.use(work).finally(() => underWay.delete(result));
    underWay.add(result);
    return result;
  }

  return {
    get certificate() {
      const view = views.get(live.latest) ?? certificateView(live.latest.authority.certificate);
      views.set(live.latest, view);
      return view;
    },
    issue: (options) => call((ca) => issue(ca, options, warn)),
    revoke: (serial, { reason } = {}) =>
      call(async (ca) => {
        const [number, known] = [hexToNumber(`${serial}`), reason && reasonNamed(reason)];
        if (typeof serial !== "string" || number === undefined)
          throw new CertwrightError("USAGE", "a serial is a text of hexadecimal digits");
        if (reason && (!known || known === "removeFromCRL"))
          throw new CertwrightError("USAGE", `${quoted(reason)} is not a reason to revoke`);
        changedBy(await revokeWithRenewals(ca, number, known));
      }),
    list: ({ query, status, expiresWithinDays: days } = {}) =>
      call(({ authority }) =>
        authority.ledger.read(async (view) => {
          const records: CertificateRecord[] = [];
          const filter = {
            query,
            status,
            expiresWithinSeconds: days === undefined ? undefined : days * SECONDS_PER_DAY,
          };
          for await (const listed of listCertificates(view, filter, authority.now())) records.push(recordOf(listed));
          return records;
        }),
      ),
    crl: () => call(async (ca) => crlView(await ca.crls.make(ca.issuers.current))),
    close() {
      closing ??= Promise.allSettled(underWay).then(() => live.close());
      return closing;
    },
  };
}

async function issue(ca: OpenCa, options: IssueOptions, warn: Warn): Promise<IssuedCertificate> {
  const applicant =
    options.request === undefined
      ? undefined
      : await applicantOfRequestInPool(decodeRequest(bytesOf(options.request), warn));
  const publicKey = applicant?.publicKey ?? (options.publicKey && publicKeyOf(options.publicKey));
  if (publicKey === undefined || (applicant && options.publicKey))
    throw new CertwrightError("USAGE", "give one of request and publicKey");
  const names = options.names ?? (applicant ? namesAskedFor(applicant, warn) : []);
  const { profile = defaultProfile(names) } = options;
  const rules = readRules(ca.section.config, profile);
  const { days = daysUnder(rules, defaultDays(ca.section, profile)) } = options;
  const draft = ca.draft({
    identity: identityOf(names, profile),
    publicKey,
    profile,
    days,
    mayBeCa: options.profile !== undefined,
  });
  assertWithinRules(rules, draft.fields, days);
  for (const finding of draft.findings) if (finding.severity === "warning") warn(describeFinding(finding));
  const view = certificateView(await ca.issue(draft));
  return Object.assign(view, { chainPem: view.pem + ca.chain.map(certificatePem).join("") });
}
