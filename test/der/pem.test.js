import fc from "fast-check";
import { expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { encodePem, extractObjects } from "../../src/der/pem.js";
import * as der from "../../src/der/writer.js";
import { mutations } from "../support/mutations.js";
import { check } from "../support/seeded.js";
import { VARIANTS } from "../support/variants.js";

const KIND = { name: "thing", labels: ["THING"] };
const thing = der.sequence(der.integer(1), der.octetString(Buffer.alloc(200, 7)));
const other = der.sequence(der.integer(2));
const pem = encodePem("THING", thing);

test.each([
  ...Object.entries(VARIANTS).map(([name, save]) => [name, save(pem)]),
  ["text around it", `0 remarks: é\n${pem}Regards\n`],
  ["another kind of block first", encodePem("OTHER", other) + pem],
  ["a damaged block of another kind", `-----BEGIN OTHER-----\n!!\n-----END OTHER-----\n${pem}`],
  ["a block that is commented out", encodePem("THING", other).replace(/^(?=.)/gm, "# ") + pem],
  ["all on one line", pem.replaceAll("\n", " ")],
  ["base64 alone", thing.toString("base64")],
  ["DER", thing],
  ["DER and a line end", Buffer.concat([thing, Buffer.from("\r\n")])],
])("a file with %s gives the same bytes", (_, file) => {
  expect(extractObjects(Buffer.from(file), KIND)).toEqual([thing]);
});

test("files joined without a line end keep both blocks", () => {
  expect(extractObjects(pem.trimEnd() + encodePem("THING", other), KIND)).toEqual([thing, other]);
});

test("DER that has PEM text inside it is still DER", () => {
  const carrier = der.sequence(der.integer(1), der.octetString(Buffer.from(`\n${pem}`)));
  expect(extractObjects(carrier, KIND)).toEqual([carrier]);
});

test.each([
  ["", /found nothing/],
  ["Dear all,", /neither PEM nor DER/],
  [encodePem("PRIVATE KEY", other), /expected a thing, but found PRIVATE KEY/],
  [pem.slice(0, 100), /no END line/],
  [pem.replace("\nM", "\n*"), /not valid base64/],
])("a wrong file is explained (%#)", (file, message) => {
  expect(() => extractObjects(file, KIND)).toThrow(message);
});

test("any length is written in lines of 64 and read back", () => {
  const property = fc.property(fc.oneof(fc.nat(200), fc.integer({ min: 49_100, max: 49_200 })), (length) => {
    const bytes = der.sequence(der.octetString(Buffer.alloc(length, length)));
    const text = encodePem("THING", bytes);
    expect(
      text
        .split("\n")
        .slice(1, -3)
        .filter((line) => line.length !== 64),
    ).toEqual([]);
    expect(extractObjects(text, KIND)[0].equals(bytes)).toBe(true);
  });
  check(property);
});

test("damaged input gives bytes or our own error", () => {
  const samples = [pem, VARIANTS["UTF-16"](pem), thing].map(mutations);
  const property = fc.property(fc.oneof(...samples), (input) => {
    try {
      expect(extractObjects(input, KIND)[0]).toBeInstanceOf(Buffer);
    } catch (error) {
      expect(error).toBeInstanceOf(CertwrightError);
    }
  });
  check(property, 3000);
});
