// A text file whose PEM blocks are changed where they stand, such as HAProxy's or an OpenVPN profile.
import { isUtf8 } from "node:buffer";
import { decodeText, wideEncodingOf } from "../../base/text.js";
import { type PemBlock, pemBlocks } from "../../der/pem.js";

/** A block that is not commented out, up to the next boundary. */
const BLOCK =
  /-----BEGIN(?<!(?:^|\n)[ \t]{0,99}[#;][^\n]{0,200})[ \u00A0][\w \u00A0#.]{1,64}-----.*?(?:-----END[^-]{1,65}-----|(?=-----)|$)/gs;

/** What `openssl ca` prints before a certificate. It would describe the old one. */
const TEXT_FORM = /^Certificate:\n(?:[ \t].*\n|\n)*(?=-----BEGIN)/gm;

export class PemText {
  readonly blocks: readonly PemBlock[];
  readonly #text: string;

  constructor(private readonly bytes: Buffer) {
    this.#text = (this.#isLegacy ? bytes.toString("latin1").replace(/\r\n?/g, "\n") : decodeText(bytes)).replace(
      TEXT_FORM,
      "",
    );
    this.blocks = [...this.#text.matchAll(BLOCK)].flatMap(([text]) => pemBlocks(text).slice(0, 1));
  }

  /** In a code page that is not known, so its bytes are kept as they are. */
  get #isLegacy(): boolean {
    return !isUtf8(this.bytes) && wideEncodingOf(this.bytes) === undefined;
  }

  /** Each of `replacements` is any number of whole blocks. Line ends and indentation stay. */
  with(replacements: ReadonlyMap<PemBlock, string>): Buffer {
    let count = 0;
    const text = this.#text.replace(
      new RegExp(`${BLOCK.source}(\\n?)`, BLOCK.flags),
      (whole: string, lineEnd: string, at: number) => {
        const pem = replacements.get(this.blocks[count++] as PemBlock);
        if (pem === undefined) return whole;
        const [, indent = ""] = /(?:^|\n)([ \t]+)$/.exec(this.#text.slice(Math.max(0, at - 200), at)) ?? [];
        return pem && pem.trimEnd().replaceAll("\n", `\n${indent}`) + lineEnd;
      },
    );
    return Buffer.from(
      this.bytes.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text,
      this.#isLegacy ? "latin1" : "utf8",
    );
  }
}
