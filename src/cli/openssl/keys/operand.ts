import { quoted } from "../../../base/text.js";
import { usage } from "../../options.js";

export function soleOperand([first, second]: readonly string[]): string | undefined {
  if (second !== undefined)
    throw usage(`unexpected argument ${quoted(second)}`, `options go before ${quoted(first ?? "")}`);
  return first;
}
