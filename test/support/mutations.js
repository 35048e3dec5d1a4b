import fc from "fast-check";

const EDITS = {
  replace: (bytes, at, byte) => [bytes.subarray(0, at), [byte], bytes.subarray(at + 1)],
  insert: (bytes, at, byte) => [bytes.subarray(0, at), [byte], bytes.subarray(at)],
  remove: (bytes, at, count) => [bytes.subarray(0, at), bytes.subarray(at + 1 + (count % 8))],
  repeat: (bytes, at, count) => [bytes.subarray(0, at + count), bytes.subarray(at)],
  cut: (bytes, at) => [bytes.subarray(0, at)],
};

/** Copies of `sample` with a few bytes changed, added or lost. */
export function mutations(sample) {
  const edit = fc.tuple(
    fc.constantFrom("replace", "replace", ...Object.keys(EDITS)),
    fc.noBias(fc.nat()),
    fc.noBias(fc.nat(255)),
  );
  const apply = (bytes, [kind, position, value]) =>
    Buffer.concat(EDITS[kind](bytes, position % (bytes.length + 1), value).map((part) => Buffer.from(part)));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => edits.reduce(apply, Buffer.from(sample)));
}
