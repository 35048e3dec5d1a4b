// An OCSP request in the path of a GET (RFC 6960 §A.1).

const LONGEST_MENDED = 1024;
const MOST_SLASHES_LOST = 32;
const MOST_READINGS = 128;

/**
 * The requests that `path` may stand for. There are several only where a proxy has merged slashes of the base64, as
 * nginx does: the length at the start of the DER says how many are lost, but not where.
 */
export function requestsIn(path: string): Buffer[] {
  // Clients disagree on escaping slashes and plus signs, and a proxy may take a plus sign for a space.
  const text = path
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/^\/+|={1,2}$/g, "")
    .replaceAll(" ", "+");
  const bytes = Buffer.from(text, "base64");
  const lost = Math.ceil((statedLength(bytes) * 4) / 3) - text.length;
  if (lost <= 0 || lost > MOST_SLASHES_LOST || text.length > LONGEST_MENDED) return [bytes];
  const readings: Buffer[] = [];
  for (const whole of withSlashes(text, lost, 0)) {
    if (readings.push(Buffer.from(whole, "base64")) === MOST_READINGS) break;
  }
  return readings;
}

function statedLength([, first = 0, second = 0, third = 0]: Buffer): number {
  if (first < 0x80) return 2 + first;
  return first === 0x81 ? 3 + second : 4 + second * 256 + third;
}

/** Each way to put `count` more slashes beside those that `text` has from `start` on. */
function* withSlashes(text: string, count: number, start: number): Generator<string> {
  if (count === 0) return yield text;
  for (let at = text.indexOf("/", start); at >= 0; at = text.indexOf("/", at + 1))
    yield* withSlashes(`${text.slice(0, at)}/${text.slice(at)}`, count - 1, at + 1);
}
