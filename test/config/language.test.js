import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { BUILT_IN_CONFIG } from "../../src/config/built-in.js";
import { CaSection } from "../../src/config/ca-section.js";
import { findConfig, loadConfig, parseConfig } from "../../src/config/load.js";
import { ReqSection } from "../../src/config/req-section.js";
import { decodeCertificate } from "../../src/pki/certificate.js";
import { scratch } from "../support/folder.js";
import { mutations } from "../support/mutations.js";
import { describeWith, OPENSSL } from "../support/peers.js";
import { check } from "../support/seeded.js";

const parse = (text, env = {}) => parseConfig(text, "c.cnf", { env });
const pairs = (config, section) => config.section(section).map(({ key, value }) => [key, value]);

test("any value that is written with escapes is read back", () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab é東#$\"'`\\{}=[]\n\r\t"), maxLength: 30 });
  const escapes = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
  const written = (value) =>
    `''${value.replace(/[#$"'`\\\n\r\t]/g, (character) => escapes[character] ?? `\\${character}`)}''`;
  const settings = fc.uniqueArray(fc.tuple(fc.stringMatching(/^[\w!%&*+,/;?@^~|-][\w.]{0,8}$/), text), {
    selector: ([key]) => key,
  });
  const property = fc.property(settings, (list) => {
    const lines = list.map(([key, value]) => ` ${key}\t=  ${written(value)} # comment`);
    expect(pairs(parse(`[ s ]\n${lines.join("\n")}`), "s")).toEqual(list);
  });
  check(property, 500);
});

describeWith(OPENSSL, "the language beside OpenSSL's", () => {
  test("random values come out the same, or are refused by both", () => {
    const folder = scratch();
    folder.openssl("req -newkey ed25519 -noenc -keyout k.pem -subj /CN=a -out r.csr");
    const pieces = [
      ..."ab  #\"'`\\\\n{}():=$",
      "$a",
      "${a}",
      "$(s::b)",
      "$s::a",
      "$ENV::WHO",
      "$ENV::a",
      "$nope",
      "\\\n",
      "$s::b$a",
    ];
    const value = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((list) => list.join(""));
    const outcomes = new Set();
    const property = fc.property(value, fc.boolean(), (text, dollars) => {
      const file = `a = 1\n[ s ]\nb = 2\ns::b = $(b)3\n.pragma = dollarid : ${dollars ? "on" : "off"}\n[ two words ]junk\nnsComment = x${text}\n\n`;
      folder.write("c.cnf", file);
      const theirs = folder.run(
        "openssl",
        ["x509", "-req", "-in", "r.csr", "-key", "k.pem", "-extfile", "c.cnf", "-extensions", "two words"],
        { env: { WHO: "w" } },
      );
      const read = () => parse(file, { WHO: "w" }).get("two words", "nsComment").value;
      outcomes.add(theirs.status);
      if (theirs.status !== 0) expect(read).toThrow(CertwrightError);
      else expect(read()).toBe(decodeCertificate(theirs.bytes).extensions[0].value.subarray(2).toString());
    });
    check(property, 250);
    expect(outcomes).toEqual(new Set([0, 1]));
  });
});

test("a repeated key moves to the end, and the default section is the fallback", () => {
  const config = parse("x = 0\n[s]\na = 1\nb = $a\na = 2\n");
  expect(pairs(config, "s")).toEqual([
    ["b", "1"],
    ["a", "2"],
  ]);
  expect([config.get("s", "x").value, config.get("absent", "x").value]).toEqual(["0", "0"]);
});

test("an unset variable matters only where it is used, and is named at its own line", () => {
  const config = parse("[s]\na = $ENV::NOPE\nb = $a/x\nc = fine\n");
  expect(config.get("s", "c").value).toBe("fine");
  expect(() => config.get("s", "b").value).toThrow(
    expect.objectContaining({ message: expect.stringContaining("NOPE"), at: "c.cnf:2, [ s ]" }),
  );
});

test.each([
  ["\n[ s", /closing \]/],
  ["\nwords only", /neither/],
  ["\na = ${b", /closing \}/],
  ["\n.pragma dollarid", /name:value/],
  [".pragma abspath:on\n.include a.cnf", /relative path/],
  ["\noid_section = nowhere", /no section "nowhere"/],
])("%j is refused with its place", (text, message) => {
  expect(() => parse(text)).toThrow(
    expect.objectContaining({ message: expect.stringMatching(message), at: "c.cnf:2, [ default ]" }),
  );
});

describe("includes", () => {
  test("a folder gives its .cnf and .conf files by name, and the section carries on", () => {
    const folder = scratch();
    folder.write("parts/b.conf", "b = $a\n");
    folder.write("parts/a.cnf", Buffer.from("\uFEFF[s]\r\na = 1\r\n", "utf16le"));
    folder.write("parts/c.txt", "not read");
    expect(pairs(parse(`.pragma includedir:${folder.path}\n.include parts\nc = 3`), "s")).toEqual([
      ["a", "1"],
      ["b", "1"],
      ["c", "3"],
    ]);
  });

  test("a file that includes itself is refused at the limit", () => {
    const folder = scratch();
    folder.write("c.cnf", ".include $ENV::CERTWRIGHT_CONFIG_DIR/c.cnf\n");
    expect(() => loadConfig(folder.file("c.cnf"))).toThrow(/limit of 16 levels/);
  });
});

test("variables that double each other are refused at the limit", () => {
  expect(() => parse(`a = xx\n${"a = $a$a\n".repeat(60)}`)).toThrow(/past the limit/);
});

test("objects are named by oid_section, by the start-up section and by oid_file", () => {
  const folder = scratch();
  folder.write("oids.txt", "# staff\r\n1.2.3.1\tbadge\tStaff Badge\r\n");
  const { objects } = parse(
    `openssl_conf = init\noid_file = ${folder.file("oids.txt")}\noid_section = a\n[init]\noid_section = b\n[a]\nx = 1.2.3.2\n[b]\ny = Long, with comma, 1.2.3.3\n`,
  );
  expect(["Staff Badge", "x", "Long, with comma"].map((name) => objects.oidOf(name))).toEqual([
    "1.2.3.1",
    "1.2.3.2",
    "1.2.3.3",
  ]);
  expect(() => parse("oid_section = a\n[a]\nCN = 1.2.3\n")).toThrow(/already stands for 2.5.4.3/);
});

test("the order of look-up is -config, OPENSSL_CONF, SSLEAY_CONF", () => {
  const folder = scratch();
  const [a, b, c] = ["a", "b", "c"].map((name) => folder.file(name));
  for (const name of ["a", "b", "c"]) folder.write(name, "");
  const env = { OPENSSL_CONF: b, SSLEAY_CONF: c };
  expect(
    [findConfig(a, { env }), findConfig(undefined, { env }), findConfig(undefined, { env: { SSLEAY_CONF: c } })].map(
      ({ name }) => name,
    ),
  ).toEqual([a, b, c]);
});

test("the built-in configuration describes a whole CA", () => {
  const config = parse(BUILT_IN_CONFIG);
  const fail = (message) => expect.unreachable(message);
  expect(new CaSection(config, undefined, fail).policy(undefined).fields).toHaveLength(6);
  expect(new ReqSection(config, undefined, fail).questions("distinguished_name")).toHaveLength(7);
});

test("a damaged configuration is read, or gives our own error", () => {
  const property = fc.property(
    mutations(
      `oid_section = o\nd = "a" \\\n b\n[ o ]\nx = 1.2.3\n[ s ]\ny = \${o::x}$(d) # c\n.pragma dollarid:on\ns::z = $\n`,
    ),
    (bytes) => {
      try {
        const config = parse(bytes.toString("latin1"));
        return config
          .sectionNames()
          .every((name) => pairs(config, name).every(([, value]) => typeof value === "string"));
      } catch (error) {
        if (!(error instanceof CertwrightError)) throw error;
      }
    },
  );
  check(property, 5000);
});
