import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeCrlEntry } from "../../src/pki/crl.js";
import { CrlEntryList } from "../../src/pki/crl-entry-list.js";
import { check } from "../support/seeded.js";

test("entries come out by serial, each once, however near or large the serials are", () => {
  const near = fc
    .tuple(fc.constantFrom(0n, 120n, 2n ** 30n, 2n ** 158n, 2n ** 1100n), fc.bigInt(0n, 40n), fc.constantFrom(1n, -1n))
    .map(([base, step, sign]) => sign * (base + step));
  const magnitude = (serial) => (serial < 0n ? -serial : serial);
  const entryOf = (serial) => ({ serial, revokedAt: { generalized: false, text: "250101000000Z" }, extensions: [] });
  const property = fc.property(
    fc.array(fc.oneof(near, fc.bigInt(0n, 2n ** 160n)), { maxLength: 60, size: "max" }),
    (serials) => {
      const list = new CrlEntryList();
      for (const serial of serials) list.add(entryOf(serial));
      const { length, writeTo } = list.sorted();
      const bytes = Buffer.alloc(length);
      writeTo(bytes, 0);
      const expected = [...new Set(serials)].sort((a, b) => Number(magnitude(a) - magnitude(b)) || Number(b - a));
      expect(bytes.toString("hex")).toBe(Buffer.concat(expected.map(entryOf).map(encodeCrlEntry)).toString("hex"));
    },
  );
  check(property, 200);
});
