import { decodeText } from "../base/text.js";

/**
 * The readings of a password file's line, the cleanest first. The last is OpenSSL's, which keeps a byte-order mark,
 * spaces and a carriage return, so a key that it encrypted with this very file opens too.
 */
export function passwordsIn(file: Buffer, lineIndex = 0): Buffer[] {
  const lines = decodeText(file)
    .split("\n")
    .filter((line) => line.trim() !== "");
  const line = lines[lineIndex] ?? lines[0] ?? "";
  const raw = file.toString("latin1").split("\n")[lineIndex]?.split("\0")[0] ?? "";
  const readings = [Buffer.from(line.trim()), Buffer.from(line), Buffer.from(raw, "latin1")];
  return readings.filter((reading, index) => readings.findIndex((other) => other.equals(reading)) === index);
}
