// Extensions that are made of general names (RFC 5280 §4.2 and §5.2).
import { colonHex } from "../../base/hex.js";
import type { ObjectNames } from "../../der/objects.js";
import {
  type DistributionPointName,
  readAuthorityKeyIdentifier,
  readDistributionPoints,
  readInformationAccess,
  readIssuingDistributionPoint,
  readNameConstraints,
  type Subtree,
} from "../../pki/extension-values.js";
import { type GeneralName, readGeneralNames } from "../../pki/general-name.js";
import { nameOf } from "../../pki/name.js";
import { type ByteText, objectText, spaces } from "../byte-text.js";
import { magnitudeBytes } from "../hex-dump.js";
import { nameText, ONELINE } from "../name.js";
import { addressText, listedName, standaloneName } from "./general-name.js";
import { allOf, commaList, EMPTY, headed, type Lines, labelled, type Renderer } from "./layout.js";

export const alternativeNames: Renderer = (reader, objects) => {
  const names = allOf(readGeneralNames(reader).map((name) => listedName(name, objects)));
  return names && (commaList(names) ?? EMPTY);
};

export const authorityKeyIdentifier: Renderer = (reader, objects) => {
  const { keyId, issuer, serial } = readAuthorityKeyIdentifier(reader);
  const lines = allOf([
    ...labelled(issuer === undefined && serial === undefined ? "" : "keyid:", keyId, colonHex),
    ...(issuer ?? []).map((name) => listedName(name, objects)),
    ...labelled("serial:", serial, (value) => colonHex(magnitudeBytes(value))),
  ]);
  if (lines?.length === 0) return issuer && EMPTY;
  return lines;
};

export const informationAccess: Renderer = (reader, objects) => {
  const lines = readInformationAccess(reader).map(({ method, location }) => {
    const name = listedName(location, objects);
    return name && `${objectText(method, objects)} - ${name}`;
  });
  return lines.length === 0 ? EMPTY : allOf(lines);
};

export const nameConstraints: Renderer = (reader, objects) => {
  const { permitted = [], excluded = [] } = readNameConstraints(reader);
  const section = (heading: string, subtrees: readonly Subtree[]): Lines => {
    const bases = subtrees.map(({ base }) =>
      base.kind === "ip" ? rangeText(base.bytes) : standaloneName(base, objects),
    );
    return bases.length === 0 ? [] : headed(heading, bases);
  };
  return [...section("Permitted:", permitted), ...section("Excluded:", excluded)];
};

function rangeText(bytes: Buffer): string {
  const split = bytes.length >= 16 ? 16 : 4;
  return `IP:${addressText(bytes.subarray(0, split))}/${addressText(bytes.subarray(split))}`;
}

/** ReasonFlags, in the order of their bits. */
const REASONS = [
  "Unused",
  "Key Compromise",
  "CA Compromise",
  "Affiliation Changed",
  "Superseded",
  "Cessation Of Operation",
  "Certificate Hold",
  "Privilege Withdrawn",
  "AA Compromise",
];

export const distributionPoints: Renderer = (reader, objects, indent) =>
  readDistributionPoints(reader).flatMap(({ name, reasons, crlIssuer }) =>
    runOn(indent, [
      pointNameLines(name, objects),
      reasonLines("Reasons:", reasons),
      nameLines("CRL Issuer:", crlIssuer, objects),
    ]),
  );

export const issuingDistributionPoint: Renderer = (reader, objects, indent) => {
  const point = readIssuingDistributionPoint(reader);
  const flag = (isSet: boolean, text: string): Lines => (isSet ? [text, ""] : []);
  const parts = [
    pointNameLines(point.name, objects),
    flag(point.onlyUserCertificates, "Only User Certificates"),
    flag(point.onlyCaCertificates, "Only CA Certificates"),
    flag(point.indirect, "Indirect CRL"),
    reasonLines("Only Some Reasons:", point.onlySomeReasons),
    flag(point.onlyAttributeCertificates, "Only Attribute Certificates"),
  ];
  return parts.every((part) => part.length === 0) ? EMPTY : runOn(indent, parts);
};

/** OpenSSL does not end the line of a list of names, so that the next part follows on it, indent and all. */
function runOn(indent: number, parts: readonly Lines[]): Lines {
  return parts.reduce<Lines>(
    (lines, [first, ...rest]) => {
      const last = lines.at(-1) ?? "";
      if (first === undefined) return lines;
      return [...lines.slice(0, -1), last === "" ? first : last + spaces(indent) + first, ...rest];
    },
    [""],
  );
}

function pointNameLines(name: DistributionPointName | undefined, objects: ObjectNames): Lines {
  if (name === undefined) return [];
  if ("fullName" in name) return nameLines("Full Name:", name.fullName, objects);
  return headed("Relative Name:", [nameText(nameOf([name.relativeName]), ONELINE, objects), ""]);
}

function nameLines(heading: string, names: readonly GeneralName[] | undefined, objects: ObjectNames): Lines {
  const lines = names?.map((name): ByteText => standaloneName(name, objects));
  return headed(heading, lines?.length === 0 ? [""] : lines);
}

function reasonLines(heading: string, bits: readonly number[] | undefined): Lines {
  return headed(heading, bits && [bits.flatMap((bit) => REASONS[bit] ?? []).join(", ") || "<EMPTY>", ""]);
}
