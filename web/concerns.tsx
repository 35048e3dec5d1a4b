// What threatens the whole CA. It stands above all else on a page.
import type { JSX } from "preact";
import type { Concerns } from "../src/server/admin/concerns.js";
import { Copyable } from "./copyable.js";
import { sentence } from "./format.js";

export function ConcernList({ items }: Concerns): JSX.Element | null {
  if (items.length === 0) return null;
  return (
    <section class="stack" aria-label="Concerns about the CA">
      {items.map(({ severity, message, hint, command }) => (
        <div key={message} class={`concern ${severity}`} role={severity === "error" ? "alert" : "status"}>
          <h2>
            <span class="flag">{severity === "error" ? "Urgent" : "Soon"}</span> {sentence(message)}
          </h2>
          <p>{command ? sentence(`${hint} this on the CA's machine`) : sentence(hint)}</p>
          {command && <Copyable label="Command" text={command} isLabelHidden />}
        </div>
      ))}
    </section>
  );
}

/** For the pages that do not list them. */
export function ConcernBanner({ items }: Concerns): JSX.Element | null {
  const urgent = items.find(({ severity }) => severity === "error");
  if (urgent === undefined) return null;
  return (
    <div class="notice error">
      <span>
        <span class="flag">Urgent</span> {sentence(urgent.message)} <a href="#/">See what to do</a>
      </span>
    </div>
  );
}
