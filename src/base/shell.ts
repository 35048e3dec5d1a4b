import { printable } from "./printable.js";

/** One word of a printed command, safe to show and to paste into a shell. Plain words stay as they are. */
export function shellQuoted(text: string): string {
  if (process.platform === "win32") return /^[\w./\\:-]+$/.test(text) ? text : `"${printable(text)}"`;
  if (/^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text)) return text;
  if (printable(text) === text) return `'${text.replaceAll("'", "'\\''")}'`;
  // Inside $'...', the shell turns the visible escapes back into the control characters.
  return `$'${printable(text.replace(/['\\]/g, "\\$&"))}'`;
}
