const MOST_BYTES = 64 * 1024;

/** A request's file as text for the form, whether it is DER, or PEM in any of the encodings that Windows saves. */
export async function requestText(file: File): Promise<string> {
  if (file.size > MOST_BYTES) throw new Error(`${file.name} is too large to be a certificate request`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const [first, second = 0] = bytes;
  if (first === 0x30 && second >= 0x7f) {
    const lines = btoa(String.fromCharCode(...bytes)).replace(/.{1,64}/g, "$&\n");
    return `-----BEGIN CERTIFICATE REQUEST-----\n${lines}-----END CERTIFICATE REQUEST-----\n`;
  }
  const encoding =
    first === 0xff || (first && second === 0) ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

const KEY_BLOCK = /-----BEGIN[\w\s%+]*PRIVATE[\s%+20]+KEY-----.*?(?:-----END[\w\s%+]*KEY-----|$)/gs;

/** A key is often in the same file as its request, and must not leave this machine, even in base64 once more. */
export function withoutKeys(text: string): string {
  const whole = decoded(text);
  if (whole?.includes("-----BEGIN")) return withoutKeys(whole);
  return text
    .replace(KEY_BLOCK, "")
    .replace(/LS0tLS1CRUdJT[A-Za-z0-9+/]+=*/g, (word) => btoa(decoded(word)?.replace(KEY_BLOCK, "") ?? ""));
}

function decoded(base64: string): string | undefined {
  try {
    return atob(base64);
  } catch {
    return undefined;
  }
}
