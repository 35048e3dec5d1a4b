import fc from "fast-check";
import { expect, test } from "vitest";
import { Tag } from "../../src/der/tags.js";
import { parseCertificate } from "../../src/pki/certificate.js";
import { nameOf } from "../../src/pki/name.js";
import { encodeString, StringType } from "../../src/pki/strings.js";
import { harmless } from "../../src/text/byte-text.js";
import { labelledName, parseNameOptions } from "../../src/text/name.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { check } from "../support/seeded.js";
import { certificateWith, hex, theirs } from "./samples.js";

const WORDS = `compat RFC2253 oneline multiline ca_default esc_2253 esc_2254 esc_ctrl esc_msb use_quote utf8 ignore_type
  show_type dump_all dump_nostr dump_der dump_unknown sep_comma_plus sep_comma_plus_space sep_semi_plus_space
  sep_multiline dn_rev nofname sname lname oid align space_eq`.split(/\s+/);

const character = fc.constantFrom(...' #,+"\\<>;=/()*aZ1\t\x1B\x7F\0éÿ€中😀');
const string = fc
  .tuple(fc.string({ unit: character, maxLength: 5 }), fc.constantFrom("utf8", "bmp", "universal", "t61", "ia5"))
  .map(([text, type]) => encodeString(text, StringType[type] | StringType.utf8, "a value"));
const notString = fc.constantFrom(
  { tag: Tag.bitString, bytes: hex("004142") },
  { tag: Tag.sequence, bytes: hex("0500") },
);
const attribute = fc.record({
  oid: fc.constantFrom("2.5.4.3", "2.5.4.6", "2.5.4.11", "1.2.840.113549.1.9.1", "0.9.2342.19200300.100.1.1", "1.2.3"),
  value: fc.oneof({ arbitrary: string, weight: 8 }, notString),
});
const name = fc.array(fc.array(attribute, { minLength: 1, maxLength: 2 }), { maxLength: 5, size: "max" }).map(nameOf);
const word = fc.tuple(fc.constantFrom("", "", "+", "-"), fc.constantFrom(...WORDS)).map((parts) => parts.join(""));
const lists = fc.array(
  fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join(",")),
  { maxLength: 2 },
);

describeWith(OPENSSL, "random names are shown as openssl shows them", () => {
  test.each(WORDS)("with %s", (tested) => {
    const property = fc.property(name, lists, (subject, earlier) => {
      const values = [...earlier, tested];
      const bytes = certificateWith({ subject });
      const expected = theirs("x509", bytes, "-subject", ...values.flatMap((value) => ["-nameopt", value]));
      const ours = labelledName("subject=", parseCertificate(bytes).subject, parseNameOptions(values));
      expect(ours.toString("latin1")).toBe(expected.split("\n").map(harmless).join("\n"));
    });
    check(property, 5);
  });
});
