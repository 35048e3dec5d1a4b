import type { KeyObject } from "node:crypto";
import { applicantOfRequest } from "../authority/applicant.js";
import { draftCertificate, randomSerial } from "../authority/draft.js";
import { assertNoErrors } from "../authority/lint/lint.js";
import { validityOf } from "../authority/validity.js";
import { CertwrightError } from "../base/errors.js";
import { defaultProfile, identityOf, namesProfile, subjectFor } from "../ca/identity.js";
import { builtInProfile } from "../ca/profiles/profiles.js";
import { chooseScheme } from "../keys/signature.js";
import { softwareSigner } from "../keys/signer.js";
import { decodeCertificate, decodeCertificates } from "../pki/certificate.js";
import { decodeCrl, decodeCrls } from "../pki/crl.js";
import { contentsOf, readPkcs12 } from "../pki/pkcs12/read.js";
import { COMPATIBLE, MODERN, writePkcs12 } from "../pki/pkcs12/write.js";
import { decodeRequest, extensionRequest, signRequest } from "../pki/request.js";
import { parseSlashName } from "../pki/slash-name.js";
import { parseTypedName, typedName } from "../pki/typed-names.js";
import { explainProblem } from "../pki/validation/explain.js";
import { trustStoreOf } from "../pki/validation/issuers.js";
import { PROBLEMS } from "../pki/validation/problems.js";
import { TLS_CLIENT, TLS_SERVER } from "../pki/validation/purpose.js";
import { validateToAnyAnchor } from "../pki/validation/validate.js";
import type { Certificate, CertificateRequest, Crl, Encoded, Verification } from "./types.js";
import { bytesOf, certificateView, crlView, passphraseOf, requestView } from "./views.js";

/** The first certificate in the input. */
export function parseCertificate(input: Encoded): Certificate {
  return certificateView(decodeCertificate(bytesOf(input)));
}

export function parseCertificates(input: Encoded): Certificate[] {
  return decodeCertificates(bytesOf(input)).map(certificateView);
}

/** Also checks the request's signature. */
export function parseRequest(input: Encoded): CertificateRequest {
  const request = decodeRequest(bytesOf(input));
  applicantOfRequest(request);
  return requestView(request);
}

/** Does not check the signature, which `verifyChain` does. */
export function parseCrl(input: Encoded): Crl {
  return crlView(decodeCrl(bytesOf(input)));
}

interface Holder {
  readonly key: KeyObject;
  /** Host names, IP addresses, e-mail addresses or URIs. The first is also the common name. */
  readonly names: readonly string[];
}

/** `subject`, as `/O=Example/CN=host`, takes the place of the common name alone. */
export async function createRequest(
  options: Holder & { readonly subject?: string | undefined },
): Promise<CertificateRequest> {
  const signer = softwareSigner(options.key);
  const { publicKey } = signer;
  const identity =
    options.subject && options.names.length === 0
      ? { commonName: undefined, names: [] }
      : identityOf(options.names, "server");
  const subject =
    options.subject === undefined ? subjectFor(identity, undefined, undefined) : parseSlashName(options.subject);
  const { extensions } = namesProfile(identity.names, subject).apply({
    kind: "request",
    subject,
    publicKey,
    existing: [],
  });
  return requestView(
    await signRequest(
      { version: 1, subject, publicKey, attributes: extensionRequest(extensions) },
      signer,
      chooseScheme(publicKey),
    ),
  );
}

/** A certificate that no CA records, for tests and for pinning. It lasts 30 days by default. */
export async function createSelfSigned(
  options: Holder & { readonly profile?: string | undefined; readonly days?: number | undefined },
): Promise<Certificate> {
  const { names, profile = defaultProfile(names), days = 30 } = options;
  const signer = softwareSigner(options.key);
  const identity = identityOf(names, profile);
  const subject = subjectFor(identity, undefined, undefined);
  const plan = {
    issuer: { certificate: undefined, signer, scheme: chooseScheme(signer.publicKey) },
    serial: randomSerial(),
    subject,
    publicKey: signer.publicKey,
    validity: validityOf({ days }, new Date()),
    profiles: [builtInProfile(profile), namesProfile(identity.names, subject)],
    requested: [],
    copy: "none",
  } as const;
  const draft = draftCertificate(plan, () => {});
  assertNoErrors(draft.findings);
  return certificateView(await draft.sign());
}

type Certificates = Encoded | Certificate | readonly (Encoded | Certificate)[];

function each<T>(
  input: Encoded | { der: Buffer } | readonly (Encoded | { der: Buffer })[],
  decode: (bytes: Buffer) => readonly T[],
): T[] {
  return [input].flat().flatMap((item) => decode(bytesOf(item)));
}

/** With `compatible`, it uses the older ciphers that macOS, Android and old Windows need, and otherwise AES-256. */
export async function createPkcs12(options: {
  readonly key: KeyObject;
  readonly certificates: Certificates;
  readonly password: Encoded;
  readonly name?: string | undefined;
  readonly compatible?: boolean | undefined;
}): Promise<Buffer> {
  const { key, name, compatible } = options;
  const certificates = each(options.certificates, decodeCertificates);
  return writePkcs12({
    key,
    name,
    certificates,
    password: bytesOf(options.password),
    protection: compatible ? COMPATIBLE : MODERN,
  });
}

/** The key's own certificate comes first. */
export async function parsePkcs12(
  input: Uint8Array,
  { password }: { readonly password?: Encoded | undefined } = {},
): Promise<{ readonly key: KeyObject | undefined; readonly certificates: readonly Certificate[] }> {
  const { key, certificates } = contentsOf(await readPkcs12(bytesOf(input), passphraseOf(password)));
  return { key, certificates: certificates.map(certificateView) };
}

/** Validates a certificate, given with its intermediates after it. A chain that fails is a result, not an error. */
export function verifyChain(
  chain: Certificates,
  options: {
    readonly trusted: Certificates;
    /** With these, the certificate needs a current CRL from its issuer. */
    readonly crls?: Encoded | Crl | readonly (Encoded | Crl)[] | undefined;
    /** A host name, IP address or e-mail address that it has to be for. */
    readonly name?: string | undefined;
    readonly purpose?: "server" | "client" | undefined;
    /** Now by default. */
    readonly time?: Date | undefined;
    /** Also holds each certificate to the form that RFC 5280 §4 demands. */
    readonly strict?: boolean | undefined;
  },
): Verification {
  const [leaf, ...untrusted] = each(chain, decodeCertificates);
  const { time = new Date() } = options;
  const name = options.name === undefined ? undefined : parseTypedName(options.name);
  const purpose =
    options.purpose &&
    new Map([
      ["server", TLS_SERVER],
      ["client", TLS_CLIENT],
    ]).get(options.purpose);
  if (!leaf || Number.isNaN(time.getTime()) || name?.kind === "uri" || (options.purpose && !purpose)) {
    throw new CertwrightError(
      "USAGE",
      "verifyChain needs a certificate, a valid time, a known purpose, and a name that is no URI",
    );
  }
  const crls = options.crls === undefined ? undefined : each(options.crls, decodeCrls);
  const result = validateToAnyAnchor(leaf, {
    trust: trustStoreOf(each(options.trusted, decodeCertificates)),
    untrusted,
    time,
    purpose,
    host: name?.kind === "dns" ? typedName(name) : undefined,
    email: name?.kind === "email" ? typedName(name) : undefined,
    ip: name?.kind === "ip" ? name.bytes : undefined,
    crls,
    revocation: crls && "published",
    authLevel: 1,
    strict: options.strict ? "rfc5280" : false,
  });
  const problems = result.problems.map((problem) => ({
    code: PROBLEMS[problem.kind][0],
    depth: problem.depth,
    message: explainProblem(problem, result.chain),
  }));
  return { valid: problems.length === 0, chain: result.chain.map(certificateView), problems };
}
