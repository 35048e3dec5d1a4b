// The files that `ca` signs: requests, a self-signed certificate, an SPKAC.
import {
  type Applicant,
  applicantOfRequest,
  applicantOfRequestInPool,
  applicantOfSelfSigned,
  applicantOfSpkac,
} from "../../../authority/applicant.js";
import { malformed, within } from "../../../base/errors.js";
import { quoted } from "../../../base/text.js";
import { DEFAULT_SECTION } from "../../../config/config.js";
import { withoutOrdinal } from "../../../config/ordinal.js";
import { decodeCertificate } from "../../../pki/certificate.js";
import { type NameStyle, nameAttribute, nameOf } from "../../../pki/name.js";
import { extractRequests, parseLeadingRequest } from "../../../pki/request.js";
import { decodeSpkac } from "../../../pki/spkac.js";
import { requestText } from "../../../text/request.js";
import { inputName, loadAsync } from "../../files.js";
import { usage } from "../../options.js";
import { tell, warn } from "../../terminal.js";
import { parseSpkacFile } from "../spkac-file.js";
import { type CaArguments, type CaOptions, OPTIONS } from "./options.js";

export interface Input {
  readonly name: string;
  /** Reads the file, and checks its signature. */
  read(): Promise<Applicant>;
}

/** In OpenSSL's order. */
export function inputsOf({ options, operands }: CaArguments, style: NameStyle): Input[] {
  const misplaced = operands.find((operand) => operand.startsWith("-") && Object.hasOwn(OPTIONS, operand.slice(1)));
  if (misplaced !== undefined) {
    throw usage(`${misplaced} comes after a request's file name`, "options go before -infiles and the requests");
  }
  const input = (
    path: string | undefined,
    decode: (bytes: Buffer, name: string) => Applicant | Promise<Applicant>,
  ): Input[] => {
    const name = inputName(path);
    return path === undefined ? [] : [{ name, read: () => loadAsync(path, (bytes) => decode(bytes, name)) }];
  };
  return [
    ...input(options.spkac, (bytes, name) => readSpkacFile(bytes, name, style)),
    ...input(options.ss_cert, (bytes) => applicantOfSelfSigned(decodeCertificate(bytes), { options: options.vfyopt })),
    ...[options.in, ...operands].flatMap((path) =>
      input(path, (bytes, name) => readRequest(bytes, name, options, operands.length > 1)),
    ),
  ];
}

function readRequest(
  bytes: Buffer,
  name: string,
  options: CaOptions,
  amongMany: boolean,
): Applicant | Promise<Applicant> {
  const [first, ...others] = extractRequests(bytes, warn);
  if (others.length > 0) warn(`${name} holds ${others.length + 1} requests, and only the first is signed`);
  const request = parseLeadingRequest(first);
  if (options.verbose) tell(requestText(request));
  return (amongMany ? applicantOfRequestInPool : applicantOfRequest)(request, { options: options.vfyopt });
}

/** `SPKAC=base64`, and a `type=value` line for each field of the subject. */
function readSpkacFile(bytes: Buffer, name: string, style: NameStyle): Applicant {
  const lines = parseSpkacFile(bytes, name).requireSection(DEFAULT_SECTION);
  const spkac = lines.findLast(({ key }) => withoutOrdinal(key) === "SPKAC");
  if (spkac === undefined) throw malformed(`${quoted(name)} has no line that starts with SPKAC=`);
  const fields = lines.filter(({ key }) => withoutOrdinal(key) !== "SPKAC");
  const rdns = fields.flatMap(({ key, value, at }) => {
    if (style.objects?.oidOf(withoutOrdinal(key)))
      return [[within(at, () => nameAttribute(withoutOrdinal(key), value, style))]];
    warn(`${quoted(key)} is not a known attribute type, so it is left out of the subject (${at})`);
    return [];
  });
  return applicantOfSpkac(decodeSpkac(spkac.value), nameOf(rdns));
}
