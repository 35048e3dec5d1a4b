import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CertwrightError } from "../../src/base/errors.js";
import { chainEvents } from "../../src/ledger/audit-chain.js";
import { indexChunks } from "../../src/ledger/text/index-file.js";
import { formatRow, parseRow, plainRows as plainRowsPattern, readPlainRow } from "../../src/ledger/text/row.js";
import { readCounter } from "../../src/ledger/text/small-files.js";
import { openTextLedger } from "../../src/ledger/text/text-ledger.js";
import { scratch } from "../support/folder.js";
import { mutations } from "../support/mutations.js";
import { check } from "../support/seeded.js";
import { VARIANTS } from "../support/variants.js";

const VALID = "V\t450101000000Z\t\t0A\tunknown\t/CN=a b\n";
const REVOKED = "R\t20550101000000Z\t250301000000Z,keyTime,20250101000000Z\t0B\tunknown\t/CN=\\xC3\\xA9\n";

function cleaned(content, folder = scratch()) {
  folder.write("index.txt", content);
  return [...indexChunks(folder.file("index.txt"))].map(({ text }) => text).join("");
}

describe("rows come out as OpenSSL writes them", () => {
  test.each([
    ["lower case and odd digits", "v\t450101000000z\t\ta\tunknown\t/CN=a b\n", VALID],
    ["leading zeros", VALID.replace("0A", "00000A"), VALID],
    ["spaces for tabs", (VALID + REVOKED).replaceAll("\t", "    "), VALID + REVOKED],
    ["a spreadsheet's empty columns", VALID.replace("\n", "\t\t\n"), VALID],
    ["raw UTF-8", REVOKED.replace("\\xC3\\xA9", "é"), REVOKED],
    ["a reason in another case", REVOKED.replace("keyTime", "KEYTIME"), REVOKED],
    ["a four-digit year of revocation", REVOKED.replace("\t2503", "\t202503"), REVOKED],
    ["a comment", `# kept\n${VALID}`, `# kept\n${VALID}`],
    ["a leap day", VALID.replace("450101", "440229"), VALID.replace("450101", "440229")],
  ])("%s", (_, content, expected) => {
    expect(cleaned(content)).toBe(expected);
  });

  test.each(Object.entries(VARIANTS))("%s, across many chunks", (_, save) => {
    const index = (VALID + REVOKED).repeat(3000);
    expect(cleaned(save(index)).replaceAll(" \n", "\n") === index).toBe(true);
  });
});

test.each([
  [VALID.replace("V", "X"), /status "X"/],
  [VALID.replace("450101", "450230"), /not a date/],
  [VALID.replace("0A", "0G"), /not hexadecimal/],
  [VALID.replace("V", "R"), /no revocation date/],
  [REVOKED.replace("R", "V"), /status is not R/],
  [REVOKED.replace("keyTime", "boredom"), /known reason/],
  [VALID.trimEnd() + REVOKED, /this one has 11/],
  ["V\t450101000000Z\n", /this one has 2/],
])("a damaged row is named by its line (%#)", (row, message) => {
  const named = expect.objectContaining({
    message: expect.stringMatching(message),
    at: expect.stringMatching(/index.txt:5002$/),
  });
  expect(() => cleaned(`${VALID.repeat(5000)}\r\n${row}`)).toThrow(named);
});

test("a row without end is refused at the limit", () => {
  expect(() => cleaned("V".repeat(3_000_000))).toThrow(/past the limit/);
});

test("a damaged index gives rows that both readers agree on, or our own error", () => {
  const folder = scratch();
  const plain = new RegExp(`^(?!$)${plainRowsPattern().source}$`);
  const sample = `${VALID}${REVOKED}R\t450101000000Z\t250301000000Z,holdInstruction,1.2.3\t0C\tunknown\t/CN=c\n`;
  let plainRows = 0;
  const property = fc.property(mutations(sample), (content) => {
    let text;
    try {
      text = cleaned(content, folder);
    } catch (error) {
      return error instanceof CertwrightError;
    }
    for (const row of text.split("\n").filter((line) => /^[^#]/.test(line))) {
      expect(row).toMatch(/^[ -~]*(\t[ -~]*){5}$/);
      expect(formatRow(readPlainRow(row))).toBe(row);
      expect(parseRow(row).serial).toBe(readPlainRow(row).serial);
      if (plain.test(`${row}\n`)) plainRows++;
    }
  });
  check(property, 2000);
  expect(plainRows).toBeGreaterThan(0);
});

test.each([
  ["3", 3n],
  [" 0x1f \r\n\r\n", 31n],
  ["01\\\n02\n", 0x102n],
  ["", undefined],
])("the counter %j", (content, value) => {
  const folder = scratch();
  folder.write("serial", content);
  expect(readCounter(folder.file("serial"))).toBe(value);
});

test.each(["ten", "01\n02\n", "-1"])("the counter %j is refused", (content) => {
  const folder = scratch();
  folder.write("serial", content);
  expect(() => readCounter(folder.file("serial"))).toThrow(/not one hexadecimal number/);
});

describe("after a power cut in the middle of a write", () => {
  const SECOND = VALID.replace("0A", "0C").replace("a b", "second");
  const THIRD = VALID.replace("0A", "0D").replace("a b", "third");

  test.each([
    ["no row arrived", "", "", []],
    ["half a row arrived", SECOND.slice(0, 20), "", []],
    ["a row lacks the end of its subject", SECOND.slice(0, -4), "", []],
    ["zeros stand where the rows should be", "\0".repeat(60), "", []],
    ["one of two rows arrived", SECOND + THIRD.slice(0, 5), SECOND, ["0C"]],
    ["both rows arrived", SECOND + THIRD, SECOND + THIRD, ["0C", "0D"]],
  ])("%s", async (_, tail, kept, archived) => {
    const folder = scratch();
    const paths = { index: folder.file("index.txt"), archive: folder.path };
    folder.write("index.txt", VALID + tail);
    const files = ["0C", "0D"].map((serial) => [serial, `certificate ${serial}`]);
    const events = files.map(([object]) => ({
      at: "2030-01-01T00:00:00.000Z",
      actor: "é",
      action: "issue",
      object,
      detail: "",
    }));
    const pending = {
      format: 1,
      rows: SECOND + THIRD,
      archiveFolder: folder.path,
      files,
      changedRows: [],
      events,
      eventsAfter: 0,
    };
    folder.write("index.txt.pending", JSON.stringify(pending));
    const trail = chainEvents(events.slice(0, archived.length))
      .map((line) => `${line}\n`)
      .join("");
    if (archived.length === 2) {
      folder.write("index.txt.audit", trail.slice(0, -30));
      folder.write("0C.pem", "certi\0\0");
    }
    const ledger = openTextLedger(paths);
    expect(await ledger.read((view) => view.find({ serials: [10n] }))).toHaveLength(1);
    await ledger.transact(async () => {});
    const certificates = archived.map((serial) => [`${serial}.pem`, `certificate ${serial}`]);
    expect(folder.snapshot()).toEqual({
      "index.txt": VALID + kept,
      ...(trail && { "index.txt.audit": Buffer.from(trail).toString("latin1") }),
      ...Object.fromEntries(certificates),
    });
  });
});
