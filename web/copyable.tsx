import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";

const SHOWN_MILLISECONDS = 2000;

/** A command, URL or secret. Where the browser keeps its clipboard closed, the text is selected. */
export function Copyable({
  label,
  text,
  isLabelHidden,
}: {
  label: string;
  text: string;
  isLabelHidden?: boolean;
}): JSX.Element {
  const code = useRef<HTMLElement>(null);
  const [outcome, setOutcome] = useState<string>();
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome("Copied");
    } catch {
      if (code.current) getSelection()?.selectAllChildren(code.current);
      setOutcome("Selected");
    }
    setTimeout(() => setOutcome(undefined), SHOWN_MILLISECONDS);
  };
  return (
    <figure class="copyable" aria-label={label}>
      {!isLabelHidden && <figcaption>{label}</figcaption>}
      <div>
        <code ref={code}>
          {/* A line then breaks between words, and not after the hyphen of a flag. */}
          {text.split(/( )/).map((word, index) => (word === " " ? word : <span key={index}>{word}</span>))}
        </code>
        <button type="button" aria-live="polite" onClick={copy}>
          {outcome ?? "Copy"}
        </button>
      </div>
    </figure>
  );
}
