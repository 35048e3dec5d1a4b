import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { remember, remembered } from "./storage.js";

const { dataset } = document.documentElement;

// The system's choice serves until one is made here.
dataset.theme = remembered("theme") ?? "";

const SUN =
  "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8M12 2v2m0 16v2M2 12h2m16 0h2M5 5l1.4 1.4m11.2 11.2L19 19M5 19l1.4-1.4M17.6 6.4 19 5";
const MOON = "M20 14.5A8.5 8.5 0 1 1 9.5 4 7 7 0 0 0 20 14.5";

export function ThemeButton(): JSX.Element {
  const [theme, setTheme] = useState(
    dataset.theme || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"),
  );
  const other = theme === "dark" ? "light" : "dark";
  const change = (): void => {
    remember("theme", other);
    dataset.theme = other;
    setTheme(other);
  };
  return (
    <button
      type="button"
      class="icon"
      aria-label={`Use the ${other} theme`}
      title={`Use the ${other} theme`}
      onClick={change}
    >
      <svg viewBox="0 0 24 24" aria-hidden="true">
        <path d={other === "dark" ? MOON : SUN} />
      </svg>
    </button>
  );
}
