// Text that is no PEM as it stands, because it went through JSON, a URL, a mail program or a router's terminal.
import { Tag } from "./tags.js";

/** The text without the escapes of JSON and URLs, a mail's quote marks, or lines that are commented out. */
export function unescaped(text: string): string {
  return (/BEGIN(?:%20|\+)/.test(text) ? withoutUrlEscapes(text) : text)
    .replace(/^[ \t]*(?:#|;|\/\/ ).*|^[ \t]*>[> \t]*/gm, "")
    .replace(/\\{1,4}(?:u00([2-7][\da-f])|([rnt])|(?=[/"]))/gi, (_, code?: string, space?: string) =>
      code ? characterOf(code) : space ? "\n" : "",
    );
}

function withoutUrlEscapes(text: string): string {
  return text
    .replace(/-----(?:BEGIN|END)[\w+]{1,64}-----/g, (marker) => marker.replaceAll("+", " "))
    .replace(/%([\da-f]{2})/gi, (_, code: string) => characterOf(code));
}

function characterOf(hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}

/** Each word that is PEM in base64 once more, as in a Kubernetes secret. They start as `-----BEGIN` does. */
export function encodedPemsIn(text: string): Buffer[] {
  return [...text.matchAll(/LS0tLS1CRUdJT[A-Za-z0-9+/]+/g)].map(([word]) => Buffer.from(word, "base64"));
}

/** What a pager leaves in a terminal's log: its prompt, and the backspaces that rubbed it out. */
const PAGER = /<?-{2,4} ?\(?more[ \d%]{0,5}\)? ?-{2,4}>?|[\b]/gi;

/**
 * Each DER object that stands in base64 among other lines, or in quotes. An object states its own length, and only
 * lines that add up to just that count, so a word beside it is never taken in.
 */
export function bareObjectsIn(text: string): Buffer[] {
  const objects: Buffer[] = [];
  let base64 = "";
  let wanted = 0;
  for (const [piece] of text.replace(PAGER, "").matchAll(/[^\n"']+/g)) {
    const line = piece.trim();
    if (line === "") continue;
    const digits = /^([A-Za-z0-9+/]*)={0,2}$/.exec(line)?.[1];
    if (base64 === "") wanted = digits === undefined ? 0 : base64LengthOf(digits);
    base64 += digits ?? "";
    if (digits !== undefined && base64.length < wanted) continue;
    if (wanted > 0 && base64.length === wanted) objects.push(Buffer.from(base64, "base64"));
    base64 = "";
  }
  return objects;
}

/** How many digits the object has that starts with these, or 0 if they start none. */
function base64LengthOf(digits: string): number {
  if (digits.length < 16 || !digits.startsWith("M")) return 0;
  const head = Buffer.from(digits.slice(0, 16), "base64");
  const first = head.readUInt8(1);
  const count = first < 0x80 ? 0 : first & 0x7f;
  const inner = head[2 + count];
  if (head[0] !== Tag.sequence || count > 4) return 0;
  if (inner !== Tag.sequence && inner !== Tag.integer && inner !== Tag.oid) return 0;
  return Math.ceil(((2 + count + (count === 0 ? first : head.readUIntBE(2, count))) * 4) / 3);
}
