// Signed certificate timestamps (RFC 6962 §3.2), which are in TLS's encoding inside an OCTET STRING.
import { malformed } from "../../base/errors.js";
import { generalizedTimeOf } from "../../der/time.js";
import { hexRows } from "../hex-dump.js";
import { formatTime } from "../time.js";
import { headed, type Lines, type Renderer } from "./layout.js";

/** By TLS's hash and signature numbers. */
const ALGORITHMS: Readonly<Record<string, string>> = { "0401": "sha256WithRSAEncryption", "0403": "ecdsa-with-SHA256" };
const LABEL_WIDTH = 12;
const YEAR_10000 = 253_402_300_800_000;

class TlsReader {
  constructor(private rest: Buffer) {}

  get done(): boolean {
    return this.rest.length === 0;
  }

  take(count: number): Buffer {
    if (count > this.rest.length) throw malformed("a signed certificate timestamp is cut short");
    const taken = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(count);
    return taken;
  }

  /** Bytes that follow their length in two bytes. */
  vector(): Buffer {
    return this.take(this.take(2).readUInt16BE(0));
  }
}

export const timestamps: Renderer = (reader) => {
  const outer = new TlsReader(reader.octetString());
  const list = new TlsReader(outer.vector());
  if (!outer.done) throw malformed("bytes follow the list of signed certificate timestamps");
  const all: Lines[] = [];
  while (!list.done) all.push(headed("Signed Certificate Timestamp:", timestampLines(list.vector()), 4));
  return all.flat();
};

function timestampLines(bytes: Buffer): Lines {
  const fields = new TlsReader(bytes);
  if (fields.take(1)[0] !== 0) return field("Version", ["unknown", ...rows(bytes)]);
  const [logId, time, extensions] = [fields.take(32), fields.take(8), fields.vector()];
  const algorithm = ALGORITHMS[fields.take(2).toString("hex")];
  if (algorithm === undefined) throw malformed("a timestamp is signed in a way that RFC 6962 §2.1.4 does not allow");
  return [
    ...field("Version", ["v1 (0x0)"]),
    ...field("Log ID", rows(logId)),
    ...field("Timestamp", [timeText(Number(time.readBigUInt64BE(0)))]),
    ...field("Extensions", extensions.length === 0 ? ["none"] : rows(extensions)),
    ...field("Signature", [algorithm, ...rows(fields.vector())]),
  ];
}

function field(label: string, [first, ...rest]: Lines): Lines {
  return headed(`${label.padEnd(LABEL_WIDTH - 2)}: ${first}`, rest, LABEL_WIDTH);
}

function rows(bytes: Buffer): Lines {
  return hexRows(bytes, 16).map((row) => row.toUpperCase());
}

function timeText(milliseconds: number): string {
  if (milliseconds >= YEAR_10000) return "";
  const { text } = generalizedTimeOf(new Date(milliseconds));
  return formatTime({
    generalized: true,
    text: text.replace("Z", `.${String(milliseconds % 1000).padStart(3, "0")}Z`),
  });
}
