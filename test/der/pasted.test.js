import fc from "fast-check";
import { expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { encodePem, extractObjects } from "../../src/der/pem.js";
import * as der from "../../src/der/writer.js";
import { mutations } from "../support/mutations.js";
import { check } from "../support/seeded.js";

const KIND = { name: "thing", labels: ["SOME THING"] };
const thingOf = (length) =>
  der.sequence(der.integer(1), der.octetString(Buffer.from(Array.from({ length }, (_, at) => (at * 251) % 256))));
const thing = thingOf(400);
const other = thingOf(90);
const pemOf = (object) => encodePem("SOME THING", object);
const base64 = (text) => Buffer.from(text).toString("base64");
const bare = (pem) => pem.replace(/^-----.*\n/gm, "");
const escaped = (pem) => pem.replaceAll("\n", "\\n");

const FORMS = {
  "\\n for line ends": escaped,
  "\\r\\n for line ends": (pem) => pem.replaceAll("\n", "\\r\\n"),
  "JSON quotes": (pem) => JSON.stringify(pem),
  "JSON quotes twice": (pem) => JSON.stringify(JSON.stringify(pem)),
  "a JSON document": (pem) => JSON.stringify({ id: 7, data: { csr: pem } }, null, 2),
  "the JSON of PHP and .NET": (pem) => JSON.stringify({ pem }).replaceAll("/", "\\/").replaceAll("+", "\\u002B"),
  "a shell variable": (pem) => `export CERT="${pem}"\n`,
  "a line of a .env file": (pem) => `# OLD="${escaped(pemOf(thingOf(30)))}"\nCERT="${escaped(pem)}"\n`,
  "a URL's escapes": encodeURIComponent,
  "a form's escapes": (pem) => new URLSearchParams({ pem }).toString(),
  "a mail's quote marks": (pem) => `You wrote:\n${pem.replace(/^(?=.)/gm, "> ")}`,
  "no-break spaces": (pem) => pem.replaceAll(" ", "\u00A0"),
  "base64 once more": base64,
  "base64 once more, in lines": (pem) => base64(pem).replace(/.{76}/g, "$&\n"),
  "base64 twice more": (pem) => base64(base64(pem)),
  "base64 of UTF-16": (pem) => base64(Buffer.from(`\uFEFF${pem}`, "utf16le")),
  "base64 of base64 without armour": (pem) => base64(bare(pem)),
  "a Kubernetes secret": (pem) => `kind: Secret\ndata:\n  tls.crt: ${base64(pem)}\ntype: kubernetes.io/tls\n`,
  "a router's lines around it": (pem) => `Certificate Request:\n\n${bare(pem)}quit\n---End of it---\nrouter#`,
  "a pager's prompt": (pem) => `r1#show\r\n${bare(pem).replace("\n", "\r\n --More-- \b\b\b\b    \b\b\b\b")}r1#`,
  "base64 in quotes": (pem) => JSON.stringify({ x5c: extractObjects(pem, KIND).map(base64) }),
};

test.each(Object.entries(FORMS))("%s gives the same objects", (_, paste) => {
  for (const objects of [[thing], [thing, other], [thingOf(401), thingOf(402), thing]])
    expect(extractObjects(paste(objects.map(pemOf).join("")), KIND)).toEqual(objects);
});

test.each([
  ["commented out", pemOf(thing).replace(/^(?=.)/gm, "# "), /neither PEM nor DER/],
  ["commented out by its armour", pemOf(thing).replace(/^-/gm, "#-"), /neither PEM nor DER/],
  ["short of a line", `Request:\n${bare(pemOf(thing)).replace(/\n.*/, "")}---End---\n`, /base64 that lacks a line/],
  ["in a text form's subject", `Certificate:\n    Data:\n  Subject: O=${escaped(pemOf(thing))}\n`, /neither PEM/],
  ["with an invisible character", pemOf(thing).replace("\nM", "\n\u200BM"), /stray "<invisible character>"/],
])("an object that is %s is not read", (_, file, message) => {
  expect(() => extractObjects(file, KIND)).toThrow(message);
});

test("what an applicant quotes does not take the place of the real block", () => {
  const quoting = `subject=O = "${escaped(pemOf(other))}"\n${pemOf(thing)}`;
  expect(extractObjects(quoting, KIND)).toEqual([thing]);
});

test("a damaged paste gives bytes or our own error", () => {
  const samples = Object.values(FORMS).map((paste) => mutations(paste(pemOf(other))));
  const property = fc.property(fc.oneof(...samples), (input) => {
    try {
      expect(extractObjects(input, KIND)[0]).toBeInstanceOf(Buffer);
    } catch (error) {
      expect(error).toBeInstanceOf(CertwrightError);
    }
  });
  check(property, 3000);
});
